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
        # Why files are missing, until a whole comparison has gone without a failure.
        self.failure: OSError | None = None
        self._latest_failure: OSError | None = None
        self._comparing: Iterator[None] | None = None
        self._compared: Source | None = None
        self._kept: set[str] = set()
        self._seconds_spent = self._ended_at = 0.0

    @property
    def is_due(self) -> bool:
        if self._comparing or not self._compared or self._compared.version != self.source.version:
            return True
        is_quiet = self._compared.stamp == self.source.stamp and not self.failure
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
        """A file that cannot be written stops nothing: what is withdrawn must still go."""
        for file in files:
            try:
                self.export.put(self.folder, file)
            except OSError as error:
                self.failure = self._latest_failure = error
            if self._comparing:
                self._kept.add(file.name)

    def _compare(self) -> Iterator[None]:
        self._kept, self._latest_failure = set(), None
        for files in self.source.read():
            self.put(files)
            yield
        self.count = len(self._kept)
        self._kept.add(layout.COMPLETE)
        self.export.files_prune(self.folder, keep=self._kept)
        if not self._latest_failure:
            self.put([File(layout.COMPLETE, 0, b"")])
        self._kept, self.failure = set(), self._latest_failure
