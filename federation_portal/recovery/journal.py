"""Copies withdrawals from the audit log to a file outside the database.

A withdrawal commits with a `PendingLine`, which goes to the file before the caller gets an answer.
So a rollback journals nothing, and what a crash or a full disk leaves behind is written later.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import Error as DatabaseError
from django.db import transaction

from federation_portal.recovery.events import MIXED_ACTIONS, events_in
from federation_portal.recovery.journal_files import folder_mark_swept, lines_append
from federation_portal.recovery.models import Journal, PendingLine
from federation_portal.recovery.withdrawals import JOURNALLED_ACTIONS
from tenants.audit.models import AuditEntry
from tenants.batches import batched
from tenants.keys.vault import UNFINISHED_RESTORE
from tenants.models import Deployment, current_tenant

logger = logging.getLogger(__name__)

_WATCHED = JOURNALLED_ACTIONS | MIXED_ACTIONS
_EVENTS_IN_A_LINE = 500
_LINES_AT_ONCE = 50


def entries_journal(entries: Sequence[AuditEntry]) -> None:
    """In their transaction. Entries that withdraw nothing cost no query."""
    tenant_uid = current_tenant().uid
    watched = (entry for entry in entries if entry.action in _WATCHED)
    events = [vars(event) for entry in watched for event in events_in(entry, tenant_uid)]
    if events:
        lines = [PendingLine(events=each) for each in batched(events, _EVENTS_IN_A_LINE)]
        PendingLine.objects.bulk_create(lines)
        transaction.on_commit(journal_write)


def journal_write(*, is_sweep: bool = False) -> None:
    """Bring this host's files up to date. It never raises: the withdrawal is done already."""
    try:
        if Deployment.objects.exclude(master_key_proof=UNFINISHED_RESTORE).exists():
            _pending_write(journal := _pending_number())
            if is_sweep:
                _sweep_note(journal)
    except (OSError, ImproperlyConfigured, DatabaseError) as error:
        cause = getattr(error, "strerror", None) or str(error).removesuffix(".")
        failure = f"The journal in {settings.PORTAL_JOURNAL_DIR} cannot be written: {cause}."
        logger.error("%s A restore may miss the latest withdrawals.", failure)
        with suppress(DatabaseError), transaction.atomic():
            Journal.objects.exclude(failure=failure).update(failure=failure)


def _sweep_note(journal: Journal) -> None:
    folder_mark_swept(settings.PORTAL_JOURNAL_DIR, journal)
    if not journal.is_swept:
        with transaction.atomic():
            Journal.objects.update(is_swept=True)


def _pending_number() -> Journal:
    """This commits before any file is written, so that no number is ever given twice."""
    new = PendingLine.objects.filter(number=None).order_by("pk")
    if not new.exists() and (journal := Journal.objects.first()):
        return journal
    with transaction.atomic():
        journal, _ = Journal.objects.select_for_update().get_or_create(id=1)
        for key in list(new.values_list("pk", flat=True)):
            journal.number += 1
            PendingLine.objects.filter(pk=key).update(number=journal.number)
        journal.save(update_fields=["number"])
    return journal


def _pending_write(journal: Journal) -> None:
    """It holds no lock of the database, which a slow disk would stall. A doubled line is fine."""
    pending = PendingLine.objects.filter(number__lte=journal.number).order_by("number")
    while True:
        lines = {line.number or 0: line.events for line in pending[:_LINES_AT_ONCE]}
        lines_append(settings.PORTAL_JOURNAL_DIR, journal, lines)
        if lines:
            with transaction.atomic():
                pending.filter(number__in=lines).delete()
        if len(lines) < _LINES_AT_ONCE:
            break
    if journal.failure:
        with transaction.atomic():
            Journal.objects.update(failure="")
