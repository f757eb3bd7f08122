from collections.abc import Sequence

from django.db.models import CharField, Q, QuerySet, Value
from django.db.models.functions import Concat

from tenants.access.actors import Actor
from tenants.access.models import Action, Subject
from tenants.access.rules import Grants
from tenants.audit.models import AuditEntry
from tenants.models import PublicRecord

# The start of an action that is about another tenant, or about an operator.
FOR_OPERATORS = "deployment."
_ACCESS_RECORDS = ("subject", "group", "folder", "token", "invitation", "identityprovider")


def entries_readable(actor: Actor, grants: Grants) -> QuerySet[AuditEntry]:
    """The tenant's log, newest first, less what the access rules keep from this reader."""
    entries = AuditEntry.objects.select_related("subject", "acting_subject").order_by("-pk")
    if not grants.cover_tenant(Action.READ):
        return entries.none()
    if not actor.is_deployment_operator:
        entries = entries.exclude(action__startswith=FOR_OPERATORS)
    if not grants.cover_tenant(Action.ADMIN):
        for kind in _ACCESS_RECORDS:
            entries = entries.exclude(target__startswith=f"{kind}:")
    return entries


def about_people(words: str) -> Q:
    """Entries hold people only by id, so a search looks their logins up first."""
    subjects = Subject.objects.filter(name__icontains=words)
    names = subjects.values(named=Concat(Value("subject:"), "uid", output_field=CharField()))
    return Q(target__in=names) | Q(within__in=names) | Q(acting_subject__in=subjects)


def history_of(record: PublicRecord) -> QuerySet[AuditEntry]:
    """What happened to this record or in it, newest first."""
    about = Q(target=record.resource) | Q(within=record.resource)
    return (
        AuditEntry.objects.filter(about).select_related("subject", "acting_subject").order_by("-pk")
    )


def made_by(subject: Subject) -> Q:
    """What they did, under their own name or another's."""
    return Q(subject=subject) | Q(acting_subject=subject)


def subjects_name(entries: Sequence[AuditEntry]) -> None:
    """Fill in, for display only, the names of subjects, which entries never store."""
    named = {resource for entry in entries for resource in (entry.target, entry.within)}
    uids = [name.removeprefix("subject:") for name in named if name.startswith("subject:")]
    names = {subject.resource: subject.name for subject in Subject.objects.filter(uid__in=uids)}
    for entry in entries:
        entry.target_label = names.get(entry.target, entry.target_label)
        entry.within_label = names.get(entry.within, entry.within_label)
