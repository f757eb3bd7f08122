"""The files of an export. A reader finds each one whole, or not at all."""

import fcntl
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from federations.export.layout import COMPLETE, File
from tenants.doors.errors import BadInput

FORMAT = 1

# After a power cut, a file of up to one block is whole or empty, and an empty one is not served.
_BLOCK_BYTES = 4096


class ExportFolder:
    def __init__(self, root: Path) -> None:
        self.root, self.public = root, root / "public"
        self._index, self._drafts = root / "export.json", root / "drafts"

    @property
    def is_export(self) -> bool:
        return self._index.is_file()

    @contextmanager
    def claimed(self, portal_url: str) -> Iterator[None]:
        """Hold the folder against other exports. We delete in it, so it must be empty or ours."""
        self._ownership_check(portal_url)
        _folders_create(self.root)
        handle = os.open(self.root, os.O_RDONLY)
        try:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise BadInput(f"Another export is keeping {self.root} up to date.") from None
            shutil.rmtree(self._drafts, ignore_errors=True)
            _folders_create(self._drafts)
            if not self.is_export:
                self.index_write(portal_url, tenants=[], addresses={})
            yield
        finally:
            os.close(handle)

    def tenants(self) -> list[str]:
        """The uids of those that it was last written for."""
        return list(json.loads(self._index.read_bytes())["tenants"]) if self.is_export else []

    def index_write(
        self, portal_url: str, *, tenants: list[str], addresses: dict[str, Any]
    ) -> None:
        index = {"format": FORMAT, "portal": portal_url, "tenants": tenants, "addresses": addresses}
        body = json.dumps(index, indent=1, sort_keys=True).encode()
        if _content(self._index) != body:
            self.write(self._index, body)

    def put(self, folder: str, file: File) -> None:
        if file.body is None:
            return
        path = self.public / folder / file.name
        if _content(path) == file.body:
            if path.stat().st_mtime != file.expires_at:
                os.utime(path, (file.expires_at, file.expires_at))
            return
        try:
            self.write(path, file.body, modified_at=file.expires_at)
        except OSError:
            # The old one may hold what has been withdrawn, and its absence must not mean a 404.
            (self.public / folder / COMPLETE).unlink(missing_ok=True)
            path.unlink(missing_ok=True)
            raise

    def write(
        self, path: Path, body: bytes, *, modified_at: int | None = None, mode: int = 0o644
    ) -> None:
        _folders_create(self._drafts)
        _folders_create(path.parent)
        handle, draft = tempfile.mkstemp(dir=self._drafts)
        try:
            with os.fdopen(handle, "wb") as file:
                os.fchmod(handle, mode)
                file.write(body)
                file.flush()
                if modified_at is None or len(body) > _BLOCK_BYTES:
                    os.fsync(handle)
            if modified_at is not None:
                os.utime(draft, (modified_at, modified_at))
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)

    def remove(self, folder: str, patterns: Iterable[str], *, keep: Collection[str] = ()) -> int:
        """Returns how many files went."""
        top = self.public / folder
        found = (path for each in patterns for path in top.glob(each))
        going = [path for path in found if str(path.relative_to(top)) not in keep]
        for path in going:
            path.unlink(missing_ok=True)
        return len(going)

    def files_prune(self, folder: str, *, keep: Collection[str]) -> None:
        top = self.public / folder
        for parent, _, names in os.walk(top):
            prefix = f"{parent}/".removeprefix(f"{top}/")
            for name in names:
                if prefix + name not in keep:
                    Path(parent, name).unlink(missing_ok=True)

    def folders_prune(self, *, keep: Collection[str]) -> None:
        for path in list(self.public.glob("*/*/*")):
            if str(path.relative_to(self.public)) not in keep:
                self.folder_remove(path)

    def folder_remove(self, path: Path) -> None:
        """All at once, or a reader would take the files that go first as withdrawn."""
        _folders_create(self._drafts)
        shutil.rmtree(path.rename(self._drafts / os.urandom(8).hex()))
        with suppress(OSError):  # Unless they hold more.
            path.parent.rmdir()
            path.parent.parent.rmdir()

    def user_check(self) -> None:
        """What another user wrote, even root, the watcher could not replace or remove."""
        if self.is_export and self._index.stat().st_uid != os.geteuid():
            raise BadInput(f"Run this as the user who owns {self._index}.")

    def _ownership_check(self, portal_url: str) -> None:
        self.user_check()
        if not self.is_export:
            others = {each.name for each in self.root.glob("*")} - {"lost+found", "drafts"}
            if others:
                raise BadInput(f"{self.root} holds other files. Name an empty or a new folder.")
            return
        try:
            owner = json.loads(self._index.read_bytes())["portal"]
            self.tenants()
        except (ValueError, KeyError, TypeError):
            raise BadInput(f"{self._index} is not an export's. Name another folder.") from None
        if owner != portal_url:
            raise BadInput(f"{self.root} holds the export of another portal, at {owner}.")


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _folders_create(path: Path) -> None:
    """Open to the web server's user, whatever our umask is."""
    if not path.is_dir():
        _folders_create(path.parent)
        path.mkdir(exist_ok=True)
        path.chmod(0o755)
