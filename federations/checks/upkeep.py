"""Keeps the stored findings up to date, in the background.

The audit log says which records have changed. A daily round catches what only time changes, and
an entry that committed behind a later one.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Max, Q, QuerySet
from django.utils import timezone

from entities.models import Entity
from federations.checks.checker import Checker
from federations.locking import federation_locked
from federations.models import CheckProgress, Federation, Registration, StoredFinding
from federations.publishing.documents import BATCH_SIZE
from tenants.audit.models import AuditEntry
from tenants.batches import batched
from tenants.concurrency import until_settled
from tenants.inserts import record_new, records_insert

ROUND_INTERVAL = timedelta(days=1)


def findings_advance() -> bool:
    """Check one batch that is due, and say whether there was one."""
    now = timezone.now()
    # Of all tenants, so that a quiet one never reads through a busy one's entries again.
    newest = AuditEntry._base_manager.aggregate(key=Max("pk", default=0))["key"]
    progress, _ = CheckProgress.objects.get_or_create(
        defaults={"audit_entry": newest, "round_started_at": now, "round_position": 0}
    )
    unseen = AuditEntry.objects.filter(pk__gt=progress.audit_entry, pk__lte=newest).order_by("pk")
    entries = list(unseen.only("action", "target", "within")[:BATCH_SIZE])
    changes: dict[str, Any] = {}
    if newest != progress.audit_entry:
        changes["audit_entry"] = entries[-1].pk if entries else newest

    is_resting = progress.round_position is None
    if entries:
        findings_store(_touched_by(entries))
    elif not is_resting:
        ahead = Registration.objects.filter(pk__gt=progress.round_position).order_by("pk")
        keys = list(ahead.values_list("pk", flat=True)[:BATCH_SIZE])
        findings_store(Registration.objects.filter(pk__in=keys))
        changes["round_position"] = keys[-1] if keys else None
    is_due = is_resting and now - progress.round_started_at >= ROUND_INTERVAL
    if is_due or any(map(_touches_all, entries)):
        changes |= {"round_started_at": now, "round_position": 0}
    if changes:
        with transaction.atomic():
            CheckProgress.objects.update(**changes)
    return bool(entries) or is_due or not is_resting


def findings_store(registrations: QuerySet[Registration]) -> None:
    by_federation = defaultdict(list)
    for federation_id, key in registrations.values_list("federation", "pk"):
        by_federation[federation_id].append(key)
    for federation in Federation.objects.filter(pk__in=by_federation):
        for keys in batched(by_federation[federation.pk], BATCH_SIZE):
            _batch_store(federation, keys)


def _batch_store(federation: Federation, keys: Sequence[int]) -> None:
    def attempt() -> None:
        found = _found(federation, keys)
        stored = StoredFinding.objects.filter(registration__in=keys)
        rows = stored.values_list("pk", "registration", "code", "subject", "message")
        present = {tuple(row[1:]): row[0] for row in rows}
        gone = [key for row, key in present.items() if row not in found]
        new = [
            record_new(StoredFinding, registration_id=key, code=code, subject=subject, message=text)
            for key, code, subject, text in found - present.keys()
        ]
        if gone or new:
            with federation_locked(federation):
                StoredFinding.objects.filter(pk__in=gone).delete()
                records_insert(new)

    until_settled(attempt)


def _found(federation: Federation, keys: Sequence[int]) -> set[tuple[Any, ...]]:
    admitted = Registration.objects.filter(pk__in=keys, status__in=Registration.ADMITTED)
    pairs = [(r, r.entity) for r in admitted.select_related("entity", "revision") if r.entity]
    checker = Checker(federation, [entity for _, entity in pairs])
    messages = {
        (registration.pk, finding.code, finding.subject): finding.message
        for registration, entity in pairs
        for finding in checker.findings(entity, registration.approved.content)
    }
    return {(*key, message) for key, message in messages.items()}


def _touched_by(entries: Sequence[AuditEntry]) -> QuerySet[Registration]:
    uids = defaultdict(set)
    for resource in (name for entry in entries for name in (entry.target, entry.within)):
        kind, _, uid = resource.partition(":")
        uids[kind].add(uid)
    named = Entity.objects.filter(uid__in=uids["entity"])
    owned = Entity.objects.filter(participant__uid__in=uids["participant"])
    return Registration.objects.filter(Q(entity__in=named) | Q(entity__in=owned))


def _touches_all(entry: AuditEntry) -> bool:
    is_requirement = entry.target.startswith("schema:") and not entry.within.startswith("entity:")
    return is_requirement or entry.target.startswith("barredkey:")
