from collections.abc import Iterable
from typing import Any

from django.db import connection

from tenants.access.actors import Actor
from tenants.access.models import Account, Subject
from tenants.audit.models import AuditEntry
from tenants.inserts import record_new, records_insert
from tenants.models import PublicRecord
from tenants.signals import audit_stored


def audit_entry(
    *,
    actor: Actor,
    action: str,
    target: PublicRecord,
    within: PublicRecord | None = None,
    reason: str = "",
    **details: Any,
) -> AuditEntry:
    """An unsaved entry, for a batch to pass to `audit_store`."""
    return record_new(
        AuditEntry,
        **actor.attribution,
        level=None if actor.has_deployments_word else int(actor.level),
        action=action,
        target=target.resource,
        target_label=_label(target),
        within=within.resource if within else "",
        within_label=_label(within),
        reason=reason,
        details=details,
    )


def audit_store(entries: Iterable[AuditEntry]) -> None:
    if not connection.in_atomic_block:
        raise RuntimeError("An audit entry is written in the transaction of its change.")
    stored = list(entries)
    for entry in stored:
        entry.at = stored[0].at  # They are of one change.
    records_insert(stored)
    if stored:
        audit_stored.send(AuditEntry, entries=stored)


def audit_record(*, actor: Actor, action: str, target: PublicRecord, **more: Any) -> None:
    """Write one entry. It takes the arguments of `audit_entry`."""
    audit_store([audit_entry(actor=actor, action=action, target=target, **more)])


def audit_links(
    *, actor: Actor, action: str, targets: Iterable[PublicRecord], within: PublicRecord
) -> None:
    """Write one entry for each record that was linked to, or unlinked from, `within`."""
    audit_store(
        audit_entry(actor=actor, action=action, target=target, within=within) for target in targets
    )


def _label(record: PublicRecord | None) -> str:
    """A name that outlives the record, unless it would name a person."""
    return "" if record is None or isinstance(record, Account | Subject) else str(record)
