"""Files are stored encrypted, since nobody has looked yet whether they hold a private key."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, count
from typing import IO

from django.core.files import File
from django.core.files.storage import storages

from tenants.keys.vault import seal, unseal

_FRAME_BYTES = 1 << 20
_LENGTH_BYTES = 4


def file_store(file: IO[bytes], *, name: str) -> None:
    """`name` must be new. Each frame is sealed with its place, and an empty one marks the end."""
    with tempfile.TemporaryFile() as sealed:
        frames = chain(iter(partial(file.read, _FRAME_BYTES), b""), [b""])
        for number, frame in enumerate(frames):
            data = seal(frame, label=f"{name} {number}")
            sealed.write(len(data).to_bytes(_LENGTH_BYTES) + data)
        storages["uploads"].save(name, File(sealed))


@contextmanager
def file_opened(name: str) -> Iterator[IO[bytes]]:
    """The content, in a file that has no name on the disk."""
    with tempfile.TemporaryFile() as plain:
        with storages["uploads"].open(name) as sealed:
            for number in count():
                length = int.from_bytes(sealed.read(_LENGTH_BYTES))
                if not length or len(frame := sealed.read(length)) < length:
                    raise OSError("The stored upload is incomplete.")
                if not plain.write(unseal(frame, label=f"{name} {number}")):
                    break
        plain.seek(0)
        yield plain


def file_delete(name: str) -> None:
    storages["uploads"].delete(name)
