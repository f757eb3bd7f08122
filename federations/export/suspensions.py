"""Suspending while the database is away: first in the files, and for real once it is back."""

import json
import logging
import secrets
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
) -> None:
    """Touches no database. It knows only the identifier given, OpenID or SAML."""
    if not export.is_export:
        raise BadInput(f"{export.root} holds no export.")
    folder = layout.federation_folder(tid, slug)
    if folder not in {str(each.relative_to(export.public)) for each in export.public.glob("*/*")}:
        raise BadInput(f"The export has no federation {slug!r} in the tenant {tid!r}.")
    note = {"tenant": tid, "federation": slug, "identifier": identifier}
    note["reason"] = reason_read(reason) or DEFAULT_REASON
    patterns = [*layout.openid_patterns(identifier), *layout.saml_patterns(identifier)]
    if not export.remove(folder, patterns):
        raise BadInput(f"The export of {slug} has nothing about {identifier}.")
    # Any of the resolve answers may lead through it.
    if (answers := export.public / folder / layout.RESOLVE).is_dir():
        export.folder_remove(answers)
    _unlist(export, export.public / folder / layout.LIST / layout.LIST_FILE, identifier)
    path = _notes(export) / f"{secrets.token_hex(8)}.json"
    export.write(path, json.dumps(note).encode(), mode=0o600)


def suspensions_apply(export: ExportFolder) -> None:
    """Before anything is exported, which would bring the files back."""
    for path in _notes(export).glob("*.json"):
        note = json.loads(path.read_bytes())
        for tenant in Tenant.objects.filter(tid=note["tenant"]):
            with scope(tenant=tenant):
                try:
                    _suspend(Actor.system(tenant, Route.COMMAND), note)
                except ValidationError as refusal:  # It has been revoked or deleted since.
                    logger.warning("A suspension made in the export is void: %s", refusal)
        path.unlink()


def _suspend(actor: Actor, note: dict[str, str]) -> None:
    federation = federation_by_slug(note["federation"])
    registrations = registrations_by_identifier(federation, note["identifier"])
    registrations_suspend(
        actor=actor, federation=federation, registrations=registrations, reason=note["reason"]
    )


def _unlist(export: ExportFolder, listing: Path, identifier: str) -> None:
    if listing.is_file():
        staying = [each for each in json.loads(listing.read_bytes()) if each != identifier]
        body = json.dumps(staying, separators=(",", ":")).encode()
        export.write(listing, body, modified_at=int(listing.stat().st_mtime))


def _notes(export: ExportFolder) -> Path:
    return export.root / "suspensions"
