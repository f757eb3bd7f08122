from collections.abc import Sequence

from django.db.models import Q, QuerySet

from tenants.access.models import Subject
from tenants.audit.models import AuditEntry
from tenants.models import PublicRecord


def history_of(record: PublicRecord) -> QuerySet[AuditEntry]:
    """What happened to this record or in it, newest first."""
    about = Q(target=record.resource) | Q(within=record.resource)
    return (
        AuditEntry.objects.filter(about).select_related("subject", "acting_subject").order_by("-pk")
    )


def changes_by(subject: Subject) -> QuerySet[AuditEntry]:
    """What they did, under their own name or another's, newest first."""
    entries = AuditEntry.objects.filter(Q(subject=subject) | Q(acting_subject=subject))
    return entries.select_related("subject", "acting_subject").order_by("-pk")


def subjects_name(entries: Sequence[AuditEntry]) -> None:
    """Fill in, for display only, the names of subjects, which entries never store."""
    named = {resource for entry in entries for resource in (entry.target, entry.within)}
    uids = [name.removeprefix("subject:") for name in named if name.startswith("subject:")]
    names = {subject.resource: subject.name for subject in Subject.objects.filter(uid__in=uids)}
    for entry in entries:
        entry.target_label = names.get(entry.target, entry.target_label)
        entry.within_label = names.get(entry.within, entry.within_label)
