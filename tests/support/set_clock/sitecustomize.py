"""With this folder on PYTHONPATH, a process's clock is off by the seconds in TEST_CLOCK_FILE.

As with a real clock that is set, `time.monotonic` runs on.
"""

import os
import sys
import threading
import time
from pathlib import Path

sys.modules["pytest"] = None  # Or time_machine would load it into every process.
import time_machine  # noqa: E402

del sys.modules["pytest"]

_origin = time.time() - time.monotonic()
_traveller = time_machine.travel(time.time()).start()


def _clock_set():
    offset = int(Path(os.environ["TEST_CLOCK_FILE"]).read_text())
    if abs((wanted := _origin + time.monotonic() + offset) - time.time()) > 1:
        _traveller.move_to(wanted)


def _follow():
    while True:
        time.sleep(0.2)
        _clock_set()


def _start():
    threading.Thread(target=_follow, daemon=True).start()


_clock_set()
_start()
os.register_at_fork(after_in_child=_start)
