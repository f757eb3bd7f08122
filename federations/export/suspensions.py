"""Suspending while the database is away: first in the files, and for real once it is back."""

import json
import logging
import secrets
from contextlib import suppress
from pathlib import Path

from django.core.exceptions import ValidationError
from django_scopes import scope

from federations.export import layout
from federations.export.folder import ExportFolder
from federations.selectors import federation_by_slug
from federations.selectors.registrations import registrations_by_identifier
from federations.services.status import reason_read, registrations_suspend
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.doors.errors import BadInput
from tenants.models import Tenant

logger = logging.getLogger(__name__)

DEFAULT_REASON = "Suspended in the export, while the portal was down."


def files_suspend(
    export: ExportFolder, *, tid: str, slug: str, identifier: str, reason: str = ""
) -> bool:
    """Touches no database. Says whether the export had anything under this identifier."""
    if not export.is_export:
        raise BadInput(f"{export.root} holds no export.")
    export.user_check()
    folder = layout.federation_folder(tid, slug)
    if folder not in {str(each.relative_to(export.public)) for each in export.public.glob("*/*")}:
        raise BadInput(f"The export has no federation {slug!r} in the tenant {tid!r}.")
    note = {"tenant": tid, "federation": slug, "identifier": identifier}
    body = json.dumps(note | {"reason": reason_read(reason) or DEFAULT_REASON}).encode()
    path = _notes(export) / f"{secrets.token_hex(8)}.json"
    # First, so that an interruption loses nothing. On a full disk, the removals may make room.
    with suppress(OSError):
        export.write(path, body, mode=0o600)
    patterns = layout.patterns_about(identifier, identifier).items()
    count = sum(export.remove(f"{folder}/{name}", each) for name, each in patterns)
    count += _unlist(export, f"{folder}/{layout.LIST}", identifier)
    # Any of the resolve answers may lead through it.
    if count and (answers := export.public / folder / layout.RESOLVE).is_dir():
        export.folder_remove(answers)
    if not path.exists():
        export.write(path, body, mode=0o600)
    return bool(count)


def suspensions_apply(export: ExportFolder) -> list[Exception]:
    """Before anything is exported, which would bring the files back. Returns the notes' faults."""
    faults: list[Exception] = []
    for path in _notes(export).glob("*.json"):
        try:
            _suspend(**json.loads(path.read_bytes()))
        except ValidationError as refusal:  # It is revoked, deleted or not ours.
            logger.warning("A suspension made in the export is void: %s", *refusal.messages[:1])
        except (OSError, TypeError, ValueError) as error:
            faults.append(BadInput(f"{path} cannot be read, and suspends nothing: {error}"))
            continue
        path.unlink()
    return faults


def _suspend(*, tenant: str, federation: str, identifier: str, reason: str) -> None:
    for owner in Tenant.objects.filter(tid=tenant):
        with scope(tenant=owner):
            found = federation_by_slug(federation)
            registrations_suspend(
                actor=Actor.system(owner, Route.COMMAND),
                federation=found,
                registrations=registrations_by_identifier(found, identifier),
                reason=reason,
            )


def _unlist(export: ExportFolder, folder: str, identifier: str) -> bool:
    path = export.public / folder / layout.LIST_FILE
    listed = json.loads(path.read_bytes() or "[]") if path.is_file() else []
    if identifier not in listed:
        return False
    listed.remove(identifier)
    body = json.dumps(listed, separators=(",", ":")).encode()
    with suppress(OSError):  # Then there is no list.
        export.put(folder, layout.File(layout.LIST_FILE, int(path.stat().st_mtime), body))
    return True


def _notes(export: ExportFolder) -> Path:
    return export.root / "suspensions"
