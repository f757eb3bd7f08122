"""A subordinate's events, as a view of the audit log. Reasons are not public, so it gives none."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q

from federations.endpoints.errors import EndpointError
from federations.models import Federation, Registration
from federations.policies.services import FEDERATION_RULES_CHANGED, REGISTRATION_RULES_CHANGED
from tenants.audit.models import AuditEntry

MAX_EVENTS = 1000

_REVISION_APPROVED = "registration.revision_approved"
_BY_ACTION = {
    "registration.admitted": "registration",
    "registration.readmitted": "registration",
    "registration.suspended": "suspension",
    "registration.reinstated": "reinstatement",
    "registration.revoked": "revocation",
}
# By the part of a revision, or the claim of the rules, that an entry names as changed.
_BY_PART = {
    "jwks": "jwks_update",
    "metadata": "metadata_update",
    "metadata_policy": "metadata_policy_update",
    "metadata_policy_crit": "metadata_policy_update",
    "constraints": "constraints_update",
    "entity_types": "constraints_update",
    "intermediate": "constraints_update",
}


def events_of(federation: Federation, subject: str) -> list[dict[str, Any]]:
    """The newest, oldest first. They outlive a revocation, and the entity too."""
    ever_published = federation.registrations.filter(registered_at__isnull=False)
    registration = ever_published.filter(identifier=subject).select_related("entity").first()
    if registration is None:
        raise EndpointError("not_found", "sub has never been a subordinate of this federation.")
    events, is_held = [], False
    for entry in _entries(federation, registration):
        if entry.action == FEDERATION_RULES_CHANGED and not is_held:
            continue
        is_held = entry.action != "registration.revoked"
        at = int(entry.at.timestamp())
        events += [{"iat": at, "event": name} for name in dict.fromkeys(_names(entry))]
    return events[-MAX_EVENTS:]


def _entries(federation: Federation, registration: Registration) -> list[AuditEntry]:
    present = [registration.entity.resource] if registration.entity else []
    targets = [federation.resource, registration.resource, *registration.former_entities, *present]
    own = [*_BY_ACTION, _REVISION_APPROVED, REGISTRATION_RULES_CHANGED]
    # Not by `within` in the query, or the database might read all entries of the federation.
    entries = AuditEntry.objects.filter(
        Q(action=FEDERATION_RULES_CHANGED) | Q(action__in=own), target__in=targets
    )
    about = (federation.resource, registration.identifier)
    return [
        entry
        for entry in sorted(entries, key=lambda each: each.pk)
        if entry.action == FEDERATION_RULES_CHANGED
        or (entry.within, entry.details.get("identifier")) == about
    ]


def _names(entry: AuditEntry) -> Iterator[str]:
    if entry.action in _BY_ACTION:
        yield _BY_ACTION[entry.action]
    elif entry.action == _REVISION_APPROVED and "parts" not in entry.details:
        yield "update"  # The first release did not record what a revision changed.
    else:
        changed = entry.details.get("parts", entry.details)
        yield from (event for part, event in _BY_PART.items() if part in changed)
