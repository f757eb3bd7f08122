"""One folder of the export, which is compared with the database again and again."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass

from federations.export import layout
from federations.export.contents import Batches
from federations.export.folder import ExportFolder
from federations.export.layout import File
from tenants.models import Tenant

# The pause after a comparison, as a multiple of the time that it took, and at least in seconds.
PAUSE_WHILE_QUIET = (20, 10)
PAUSE_AFTER_CHANGE = (4, 0)


@dataclass(frozen=True)
class Source:
    tenant: Tenant
    read: Callable[[], Batches]
    lifetime_seconds: int
    # Another value means that all may have changed, as after a compromised key.
    version: Hashable
    # Another value means that something has.
    stamp: Hashable


class Section:
    """It keeps no record of what it has written, so it also mends files that were damaged."""

    def __init__(self, export: ExportFolder, folder: str, source: Source) -> None:
        self.export, self.folder, self.source = export, folder, source
        self.count = 0
        self._comparing: Iterator[None] | None = None
        self._compared: Source | None = None
        self._kept: set[str] = set()
        self._seconds_spent = self._ended_at = 0.0

    @property
    def is_due(self) -> bool:
        if self._comparing or not self._compared or self._compared.version != self.source.version:
            return True
        is_quiet = self._compared.stamp == self.source.stamp
        times, at_least = PAUSE_WHILE_QUIET if is_quiet else PAUSE_AFTER_CHANGE
        # A document is signed anew with two fifths of its lifetime left, at worst.
        pause = min(max(times * self._seconds_spent, at_least), self.source.lifetime_seconds / 8)
        return time.monotonic() >= self._ended_at + pause

    def advance(self) -> bool:
        """Compare one batch, and say whether there are more."""
        if not (
            self._comparing and self._compared and self._compared.version == self.source.version
        ):
            self._compared, self._comparing, self._seconds_spent = self.source, self._compare(), 0
        started = time.monotonic()
        try:
            next(self._comparing)
        except StopIteration:
            self._comparing = None
        except BaseException:
            self._comparing = self._compared = None
            raise
        self._ended_at = time.monotonic()
        self._seconds_spent += self._ended_at - started
        return self._comparing is not None

    def put(self, files: Iterable[File]) -> None:
        for file in files:
            self.export.put(self.folder, file)
            if self._comparing:
                self._kept.add(file.name)

    def _compare(self) -> Iterator[None]:
        self._kept, failure = set(), None
        for files in self.source.read():
            try:
                self.put(files)
            except OSError as error:  # On a full disk, what is withdrawn must still go.
                self._kept.update(file.name for file in files)
                failure = error
            yield
        kept, self._kept = self._kept, set()
        self.count = len(kept)
        kept.add(layout.COMPLETE)
        self.export.files_prune(self.folder, keep=kept)
        if failure:
            raise failure
        self.export.put(self.folder, File(layout.COMPLETE, 0, b""))
