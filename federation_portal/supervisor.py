"""Starts child processes, starts them again when they die, and stops them all together."""

import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from types import FrameType

from django.core.management.base import CommandError

logger = logging.getLogger(__name__)

STOP_SECONDS = 8
# A process that dies this often within this time will not recover by being started again.
MAX_DEATHS = 5
DEATHS_WINDOW_SECONDS = 60


class Child:
    def __init__(self, role: str, *arguments: str, is_vital: bool = True) -> None:
        self.role, self.arguments, self.is_vital = role, arguments, is_vital
        self.deaths: list[float] = []

    def start(self) -> None:
        self.process = subprocess.Popen(  # noqa: S603
            # -P keeps the working directory, which may hold any package, off the import path.
            [sys.executable, "-P", "-m", "federation_portal.processes", self.role, *self.arguments],
            env=_child_environment(),
            stdin=subprocess.PIPE,
            stdout=sys.stderr,
            # Its own group: Ctrl-C reaches only us, and we can reach all of its children.
            start_new_session=True,
        )

    def keep_alive(self) -> None:
        if self.process.poll() is None:
            return
        now = time.monotonic()
        self.deaths = [at for at in self.deaths if now - at < DEATHS_WINDOW_SECONDS]
        if self.deaths and not self.is_vital:
            return  # The others go on without it, and it is tried again once in a while.
        self.deaths.append(now)
        if len(self.deaths) >= MAX_DEATHS:
            raise CommandError(f"The {self.role} process keeps stopping. Its errors are above.")
        logger.warning("The %s process stopped, and is being started again.", self.role)
        self.reap(deadline=now)
        self.start()

    def reap(self, *, deadline: float) -> None:
        """Wait until the deadline, then kill whatever is left of the process and its children."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(deadline - time.monotonic(), 0))
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()


def supervise(
    children: Sequence[Child],
    *,
    is_ready: Callable[[], bool] = lambda: True,
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """Run the children until a signal asks us to stop."""
    stop_signals: list[int] = []

    def note(number: int, frame: FrameType | None) -> None:
        stop_signals.append(number)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup, SIGHUP is ignored, and should stay so.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, note)

    started: list[Child] = []
    try:
        for child in children:
            child.start()
            started.append(child)
        announced = False
        while not stop_signals:
            for child in started:
                child.keep_alive()
            if not announced and (announced := is_ready()):
                on_ready()
            time.sleep(0.1)
    finally:
        for child in started:
            child.process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        for child in started:
            child.reap(deadline=deadline)


def _child_environment() -> dict[str, str]:
    environment = dict(os.environ)
    root = Path(__file__).resolve().parent.parent
    if (root / "manage.py").exists():  # A checkout, which need not be installed.
        paths = (str(root), environment.get("PYTHONPATH"))
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return environment
