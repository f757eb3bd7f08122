"""Kombu's filesystem transport, made safe for a reader that polls while a writer writes."""

import fcntl
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        # Kombu writes under the final name, so a worker can take a file that is still empty.
        draft = Path(self.data_folder_out, f"{time.time_ns()}_{uuid.uuid4()}.draft")
        try:
            draft.write_text(dumps(payload), encoding="utf-8")
            draft.rename(draft.with_suffix(f".{queue}.msg"))
        finally:
            draft.unlink(missing_ok=True)  # On a full disk, each would leave an empty file.

    def _queue_bind(self, *binding: Any) -> None:
        with self._bindings_locked():
            super()._queue_bind(*binding)

    def get_table(self, exchange: str) -> Any:
        with self._bindings_locked():
            return super().get_table(exchange)

    @contextmanager
    def _bindings_locked(self) -> Iterator[None]:
        # Kombu creates an exchange's file before it locks it, so another process can find it empty.
        self.control_folder.mkdir(exist_ok=True)
        with (self.control_folder / "bindings.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


class Transport(filesystem.Transport):
    Channel = Channel
