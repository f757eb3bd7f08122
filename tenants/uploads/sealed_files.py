"""Files are stored encrypted, since nobody has looked yet whether they hold a private key."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import IO

from django.core.files import File
from django.core.files.storage import FileSystemStorage, storages

from tenants.keys.vault import resealed, seal, unseal

_FRAME_BYTES = 1 << 20
_LENGTH_BYTES = 4


def file_store(file: IO[bytes], *, name: str) -> None:
    """`name` must be new. Each frame is sealed with its place, and an empty one marks the end."""
    with tempfile.TemporaryFile() as sealed:
        frames = chain(iter(partial(file.read, _FRAME_BYTES), b""), [b""])
        for number, frame in enumerate(frames):
            _frame_write(sealed, seal(frame, label=f"{name} {number}"))
        storages["uploads"].save(name, File(sealed))


@contextmanager
def file_opened(name: str) -> Iterator[IO[bytes]]:
    """The content, in a file that has no name on the disk."""
    with tempfile.TemporaryFile() as plain:
        with storages["uploads"].open(name) as sealed:
            for number in count():
                if not (frame := _frame_read(sealed)):
                    raise OSError("The stored upload is incomplete.")
                if not plain.write(unseal(frame, label=f"{name} {number}")):
                    break
        plain.seek(0)
        yield plain


def file_reseal(name: str) -> bool:
    """Call it in a transaction. False if the file is gone, or under the present master key."""
    storage, has_changed = storages["uploads"], False
    if not storage.exists(name):
        return False
    with storage.open(name) as old, tempfile.TemporaryFile() as new:
        for number, frame in enumerate(iter(partial(_frame_read, old), b"")):
            _frame_write(new, fresh := resealed(frame, label=f"{name} {number}"))
            has_changed |= fresh != frame
        if has_changed and isinstance(storage, FileSystemStorage):
            Path(storage.path(storage.save(name, File(new)))).replace(storage.path(name))
        elif has_changed:
            storage.delete(name)
            storage.save(name, File(new))
    return has_changed


def file_delete(name: str) -> None:
    storages["uploads"].delete(name)


def _frame_write(file: IO[bytes], frame: bytes) -> None:
    file.write(len(frame).to_bytes(_LENGTH_BYTES) + frame)


def _frame_read(file: IO[bytes]) -> bytes:
    """Empty at the end, and where the file was cut short."""
    length = int.from_bytes(file.read(_LENGTH_BYTES))
    frame = file.read(length)
    return frame if len(frame) == length else b""
