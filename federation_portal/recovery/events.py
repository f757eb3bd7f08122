"""What the journal keeps of an audit entry. Later releases must go on reading this."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from tenants.audit.models import AuditEntry

# Entries that withdraw, or undo a withdrawal, only by some of their details.
_SWITCHES = {
    "subject.changed": "is_active",
    "group.changed": "is_active",
    "folder.changed": "is_active",
    "provider.changed": "is_enabled",
}
_APPROVAL = "registration.revision_approved"
MIXED_ACTIONS = frozenset([*_SWITCHES, _APPROVAL])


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


def events_in(entry: AuditEntry, tenant_uid: str) -> Iterator[Event]:
    """Mostly the entry as it is. Of a mixed one, only the parts that take away or give back."""
    if entry.action == _APPROVAL:
        for change in ("added", "removed"):
            for fingerprint in entry.details.get(f"keys_{change}", ()):
                details = {"identifier": entry.details["identifier"], "fingerprint": fingerprint}
                action = f"registration.key_{change}"
                yield replace(_event(entry, tenant_uid), action=action, details=details)
    elif switch := _SWITCHES.get(entry.action):
        if change_made := entry.details.get("changes", entry.details).get(switch):
            action = entry.action.replace(
                "changed", "enabled" if change_made["new"] else "disabled"
            )
            yield replace(_event(entry, tenant_uid), action=action, details={})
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
