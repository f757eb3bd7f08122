"""The journal's files for each series: its numbered lines, and a head with the last number.

The head is written first, and in place, which a full disk still allows. So a line that was lost,
torn or cut off leaves a gap that shows.
"""

import base64
import fcntl
import heapq
import json
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO, Any

from django.core.exceptions import ImproperlyConfigured
from django.utils import timezone

from federation_portal.recovery.events import Event
from federation_portal.recovery.files import folder_sync
from federation_portal.recovery.models import Journal
from tenants.keys.vault import seal, unseal

_FILE_NAME = re.compile(r"([0-9a-f]{24})-([0-9a-f]{24})\.(head|lines)")
_LINE = re.compile(rb"([0-9]{12}) ([A-Za-z0-9+/=]+)\n?")


def lines_append(folder: Path, journal: Journal, lines: Mapping[int, Any]) -> None:
    """On the disk when this returns. With no lines, it only notes how far the series has come."""
    head_path, lines_path = folder / f"{journal}.head", folder / f"{journal}.lines"
    is_new = not lines_path.exists()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    now = timezone.now().isoformat(timespec="microseconds")
    head = _line(head_path, journal.number, now.encode())
    text = b"".join(
        _line(lines_path, number, zlib.compress(json.dumps(events).encode()))
        for number, events in lines.items()
    )
    with _created(head_path, "r+b") as head_file:
        fcntl.flock(head_file, fcntl.LOCK_EX)
        former = _LINE.fullmatch(head_file.read())
        if not former or int(former[1]) <= journal.number:
            head_file.seek(0)
            head_file.write(head)
            head_file.truncate()
            os.fsync(head_file.fileno())
        with _created(lines_path, "a+b") as file:
            if text:
                file.write(b"\n" + text if _is_torn(file) else text)
                file.flush()
                os.fsync(file.fileno())
    if is_new:
        folder_sync(folder)
        folder_sync(folder.parent)


def folder_mark_swept(folder: Path, journal: Journal) -> None:
    """Any other folder, such as that of whoever made the backup, may be far behind."""
    if not (mark := folder / f"{journal}.swept").exists():
        mark.touch(mode=0o600)
        folder_sync(folder)


def _created(path: Path, mode: str) -> IO[bytes]:
    return open(path, mode, opener=lambda name, flags: os.open(name, flags | os.O_CREAT, 0o600))


def _is_torn(file: IO[bytes]) -> bool:
    size = os.fstat(file.fileno()).st_size
    return size > 0 and os.pread(file.fileno(), 1, size - 1) != b"\n"


def _line(path: Path, number: int, content: bytes) -> bytes:
    sealed = seal(content, label=_label(path, number))
    return b"%012d %s\n" % (number, base64.b64encode(sealed))


def _label(path: Path, number: int) -> str:
    return f"journal {path.name} {number}"


@dataclass
class _Series:
    # The last line that the backup reflects, and the last that is known to have been written.
    start: int = 0
    end: int = 0
    has_head: bool = False
    # Each number's contents, still compressed. Only a database that was rolled back gives two.
    lines: defaultdict[int, set[bytes]] = field(default_factory=partial(defaultdict, set))

    def batches(self) -> Iterator[list[Event]]:
        for number in sorted(self.lines):
            for content in self.lines[number]:
                yield [Event(**values) for values in json.loads(zlib.decompress(content))]


class Reading:
    """What these folders hold beyond the place in the journal that a backup has."""

    def __init__(self, folders: Sequence[Path], place: Journal) -> None:
        # Why withdrawals may be missing. With any, this counts as no journal.
        self.defects: list[str] = []
        self.written_at: datetime | None = None
        self._series = defaultdict[str, _Series](_Series)
        for name, number in {**place.earlier, place.series: place.number}.items():
            self._series[name] = _Series(start=number, end=number)

        deployments = set()
        for path in (each for folder in folders for each in sorted(folder.glob("*"))):
            if parts := _FILE_NAME.fullmatch(path.name):
                deployments.add(parts[1])
                if parts[1] == place.deployment:
                    read = self._head_read if parts[3] == "head" else self._lines_read
                    read(path, self._series[parts[2]])

        where = ", ".join(map(str, folders))
        if not deployments:
            self.defects.append(f"There is no journal in {where}.")
        elif place.deployment not in deployments:
            self.defects.append(f"The journal in {where} is that of another deployment.")
        elif not self._series[place.series].has_head:
            self.defects.append(
                f"The journal in {where} does not reach from the backup onward, or is under "
                "another master key."
            )
        elif place.is_swept and not any((each / f"{place}.swept").exists() for each in folders):
            self.defects.append(f"No worker wrote to {where}. Give a worker's journal too.")
        self.defects += filter(None, map(_gap_in, self._series.values()))

    @property
    def positions(self) -> dict[str, int]:
        return {name: series.end for name, series in self._series.items()}

    def batches(self) -> Iterator[list[Event]]:
        """The events of each line, in the order in which they happened."""
        streams = (series.batches() for series in self._series.values())
        return heapq.merge(*streams, key=lambda events: events[0].at)

    def _head_read(self, path: Path, series: _Series) -> None:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH)
            line = _LINE.fullmatch(file.read())
        if line is None:
            self.defects.append(f"{path} is damaged.")
            return
        # Even a number that is not authentic can only make the restore more careful.
        series.end = max(series.end, number := int(line[1]))
        if number >= series.start and (content := _content_of(path, line)):
            written_at = datetime.fromisoformat(content.decode())
            series.has_head, self.written_at = True, max(written_at, self.written_at or written_at)

    def _lines_read(self, path: Path, series: _Series) -> None:
        with path.open("rb") as file:
            for line in filter(None, map(_LINE.fullmatch, file)):
                if (number := int(line[1])) > series.start and (content := _content_of(path, line)):
                    series.lines[number].add(content)
                    series.end = max(series.end, number)


def _content_of(path: Path, line: re.Match[bytes]) -> bytes | None:
    try:
        return unseal(base64.b64decode(line[2]), label=_label(path, int(line[1])))
    except (ValueError, ImproperlyConfigured):
        return None


def _gap_in(series: _Series) -> str:
    count = series.end - series.start
    if len(series.lines) == count:
        return ""
    return (
        f"The journal has a gap: {count - len(series.lines):,} of {count:,} lines since the backup "
        "are missing, damaged or under another master key. Another host's journal may have them."
    )
