"""An entity's revisions, each with what it changed, who asked and who approved."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import Q, QuerySet

from entities.differences import Difference, differences_between
from entities.models import Entity, Revision
from entities.selectors import latest_revision
from federations.models import ChangeRequest, Federation, Registration
from federations.selectors.access import (
    change_requests_readable,
    entities_granted,
    federations_granted,
    registrations_readable,
)
from federations.selectors.live import APPROVALS
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.audit.models import AuditEntry


@dataclass(frozen=True)
class RevisionAccount:
    revision: Revision
    # The one before it that the reader may see.
    previous: Revision | None
    # Who wrote it or first asked for it, as far as the reader may know.
    author: str
    requests: Sequence[ChangeRequest]
    approvals: Sequence[AuditEntry]
    # Those that vouch for it now.
    registrations: Sequence[Registration]

    @property
    def differences(self) -> list[Difference]:
        before = self.previous.content if self.previous else None
        return differences_between(before, self.revision.content)


def revisions_readable(grants: Grants, entity: Entity) -> QuerySet[Revision]:
    """Newest first. A federation's reader sees those that it has approved or was asked for."""
    revisions = entity.revisions.order_by("-number")
    if _is_granted(grants, entity):
        return revisions
    asked = change_requests_readable(grants).filter(revision__entity=entity).values("revision")
    approved = [each.details["revision"] for each in _approvals(grants, entity)]
    return revisions.filter(Q(number__in=approved) | Q(pk__in=asked))


def revision_accounts(
    grants: Grants, entity: Entity, revisions: Sequence[Revision]
) -> list[RevisionAccount]:
    """For a page of `revisions_readable`, in a fixed number of queries."""
    if not revisions:
        return []
    earlier = revisions_readable(grants, entity).filter(number__lt=revisions[-1].number).first()
    requests, approvals, registrations = defaultdict(list), defaultdict(list), defaultdict(list)
    asked = change_requests_readable(grants).filter(
        kind=ChangeRequest.Kind.REVISION, revision__in=revisions
    )
    for request in asked.select_related("federation", "subject", "acting_subject").order_by("pk"):
        requests[request.revision_id].append(request)
    for entry in _approvals(grants, entity):
        approvals[entry.details["revision"]].append(entry)
    held = registrations_readable(grants).filter(entity=entity, status__in=Registration.ADMITTED)
    for registration in held.select_related("federation").order_by("federation__name"):
        registrations[registration.revision_id].append(registration)
    authors = _authors(entity)
    return [
        RevisionAccount(
            revision,
            previous,
            authors.get(revision.number) or next((r.actor_name for r in requests[revision.pk]), ""),
            requests[revision.pk],
            approvals[revision.number],
            registrations[revision.pk],
        )
        for revision, previous in zip(revisions, [*revisions[1:], earlier], strict=True)
    ]


def latest_readable(grants: Grants, entity: Entity) -> Revision:
    """The entity's latest, or the nearest to it that a federation's reader may see."""
    if _is_granted(grants, entity):
        return latest_revision(entity)
    readable = revisions_readable(grants, entity)
    earlier = readable.filter(number__lte=entity.latest_revision_number)
    return earlier.first() or readable.first() or latest_revision(entity)


def federations_holding(entity: Entity) -> QuerySet[Federation]:
    held = entity.registrations.filter(status__in=Registration.ADMITTED).values("federation")
    return Federation.objects.filter(pk__in=held).order_by("name")


def federations_revising(entity: Entity) -> QuerySet[Federation]:
    """Those that hold the entity, or are asked to."""
    asked = entity.change_requests.filter(ChangeRequest.OPEN).values("federation")
    return federations_holding(entity) | Federation.objects.filter(pk__in=asked)


def _is_granted(grants: Grants, entity: Entity) -> bool:
    return entities_granted(grants, Action.READ).filter(pk=entity.pk).exists()


def _entries(entity: Entity, *actions: str) -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.filter(target=entity.resource, action__in=actions)
    return entries.select_related("subject", "acting_subject").order_by("pk")


def _approvals(grants: Grants, entity: Entity) -> list[AuditEntry]:
    entries = list(_entries(entity, *APPROVALS))
    if _is_granted(grants, entity):
        return entries
    granted = {each.resource for each in federations_granted(grants, Action.READ)}
    return [each for each in entries if each.within in granted]


def _authors(entity: Entity) -> dict[int | None, str]:
    """By number, of the revisions that were written without a request."""
    return {
        1 if each.action == "entity.created" else each.details.get("revision"): each.actor_name
        for each in _entries(entity, "entity.created", "entity.changed")
    }
