"""What the journal keeps of an audit entry. Later releases must go on reading this."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from allauth.mfa.models import Authenticator

from tenants.audit.models import AuditEntry

# The action and the details of each event that an entry amounts to.
Parts = Iterator[tuple[str, dict[str, Any]]]


@dataclass(frozen=True)
class Event:
    at: str
    # Its uid.
    tenant: str
    action: str
    target: str
    target_label: str = ""
    within: str = ""
    within_label: str = ""
    reason: str = ""
    details: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        name = self.details.get("identifier") or self.target_label or self.target
        kid = f", key {self.details['kid']}" if "kid" in self.details else ""
        within = f" in {self.within_label}" if self.within_label else ""
        return f"{self.at[:19]}Z {self.action}: {name}{kid}{within}"


def _keys_changed(entry: AuditEntry) -> Parts:
    for change in ("added", "removed"):
        for fingerprint in entry.details.get(f"keys_{change}", ()):
            details = {"identifier": entry.details["identifier"], "fingerprint": fingerprint}
            yield f"registration.key_{change}", details


def _switched(entry: AuditEntry, switch: str = "is_active") -> Parts:
    if change := entry.details.get("changes", entry.details).get(switch):
        yield entry.action.replace("changed", "enabled" if change["new"] else "disabled"), {}


def _provider_changed(entry: AuditEntry) -> Parts:
    yield from _switched(entry, "is_enabled")
    if "issuer" in entry.details["changes"]:
        yield "provider.replaced", {}


def _codes_replaced(entry: AuditEntry) -> Parts:
    if entry.details["kind"] == Authenticator.Type.RECOVERY_CODES:
        yield "factor.codes_replaced", {}


def _domains_removed(entry: AuditEntry) -> Parts:
    for name in entry.details.get("removed", ()):
        yield "participant.domain_removed", {"domain": name}


def _transferred(entry: AuditEntry) -> Parts:
    if "operator" in entry.details:
        yield "entity.transferred", {}


# Entries that withdraw, or undo a withdrawal, only by some of their details.
_MIXED: dict[str, Callable[[AuditEntry], Parts]] = {
    "registration.revision_approved": _keys_changed,
    "subject.changed": _switched,
    "group.changed": _switched,
    "folder.changed": _switched,
    "provider.changed": _provider_changed,
    "factor.added": _codes_replaced,
    "participant.domains_changed": _domains_removed,
    "entity.changed": _transferred,
}
MIXED_ACTIONS = frozenset(_MIXED)


def events_in(entry: AuditEntry, tenant_uid: str) -> Iterator[Event]:
    """Mostly the entry as it is. Of a mixed one, only the parts that take away or give back."""
    if parts_of := _MIXED.get(entry.action):
        for action, details in parts_of(entry):
            yield replace(_event(entry, tenant_uid), action=action, details=details)
    else:
        yield _event(entry, tenant_uid)


def _event(entry: AuditEntry, tenant_uid: str) -> Event:
    return Event(
        at=entry.at.isoformat(timespec="microseconds"),
        tenant=tenant_uid,
        action=entry.action,
        target=entry.target,
        target_label=entry.target_label,
        within=entry.within,
        within_label=entry.within_label,
        reason=entry.reason,
        details=entry.details,
    )
