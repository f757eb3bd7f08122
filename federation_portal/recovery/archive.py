"""A backup's file: JSON records, each compressed and sealed. docs/backup.md has the format."""

import hashlib
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import IO, Any

from django.core.exceptions import ImproperlyConfigured, ValidationError

from tenants.keys.vault import seal, unseal
from tenants.models import new_uid

FORMAT = 1

Record = dict[str, Any]

_FIRST_LINE = re.compile(rb"federation-portal backup ([0-9]+)( [0-9a-f]{24})?.*\n")
_MAX_LINE_BYTES = 200
_LENGTH_BYTES = 4
_DIGEST_BYTES = hashlib.sha256().digest_size
_READ_BYTES = 1 << 20


def archive_write(file: IO[bytes], records: Iterable[Record]) -> None:
    digest = hashlib.sha256()
    for piece in _pieces(records):
        digest.update(piece)
        file.write(piece)
    file.write(digest.digest())


def _pieces(records: Iterable[Record]) -> Iterator[bytes]:
    yield (first_line := f"federation-portal backup {FORMAT} {new_uid()}\n".encode())
    for number, record in enumerate(records):
        yield from _frame(zlib.compress(json.dumps(record).encode(), 1), _label(first_line, number))
    yield from _frame(b"", _label(first_line, number + 1))


def _frame(content: bytes, label: str) -> tuple[bytes, bytes]:
    sealed = seal(content, label=label)
    return len(sealed).to_bytes(_LENGTH_BYTES), sealed


def _label(first_line: bytes, number: int) -> str:
    """It ties a frame to its file and its place."""
    return f"{first_line.decode().strip()} {number}"


def is_backup(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_FIRST_LINE.fullmatch(file.readline(_MAX_LINE_BYTES)))


def checksum_verify(file: IO[bytes]) -> None:
    """It needs no key, and so tells a damaged file from a wrong key."""
    _first_line_read(file)
    digest, remaining = hashlib.sha256(), file.seek(0, 2) - _DIGEST_BYTES
    file.seek(0)
    while remaining > 0 and (piece := file.read(min(remaining, _READ_BYTES))):
        digest.update(piece)
        remaining -= len(piece)
    if file.read() != digest.digest():
        raise ValidationError("The backup is damaged or cut short: its checksum does not match.")


def archive_read(file: IO[bytes]) -> Iterator[Record]:
    """Each record is authentic. All have come only once this ends without an error."""
    first_line = _first_line_read(file)
    for number in count():
        sealed = file.read(int.from_bytes(file.read(_LENGTH_BYTES)))
        try:
            content = unseal(sealed, label=_label(first_line, number))
        except (ImproperlyConfigured, ValueError):
            raise _unopened(number) from None
        if not content:
            return
        yield json.loads(zlib.decompress(content))


def _first_line_read(file: IO[bytes]) -> bytes:
    file.seek(0)
    line = _FIRST_LINE.fullmatch(file.readline(_MAX_LINE_BYTES))
    if line and int(line[1]) > FORMAT:
        raise ValidationError("A newer release made this backup. Restore it with that release.")
    if not (line and line[2] and line[0].isascii()):
        raise ValidationError("This file is not a backup of Federation Portal, or is damaged.")
    return line[0]


def _unopened(number: int) -> ValidationError:
    if number:
        return ValidationError("The backup is damaged: a part of it is missing or was changed.")
    return ValidationError(
        "The master key does not open this backup. Set PORTAL_MASTER_KEY to the key that the "
        "portal had then, or add that key to PORTAL_FORMER_MASTER_KEYS."
    )
