from collections.abc import Sequence
from typing import Any

from django.dispatch import receiver

from federation_portal.recovery.journal import entries_journal
from tenants.audit.models import AuditEntry
from tenants.signals import audit_stored


@receiver(audit_stored)
def on_audit_stored(entries: Sequence[AuditEntry], **_: Any) -> None:
    entries_journal(entries)
