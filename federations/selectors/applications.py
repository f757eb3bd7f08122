"""Where an organisation stands with the federations that it has asked to join."""

from django.db.models import Max, Q, QuerySet
from django.db.models.functions import Substr

from federations.models import ChangeRequest, Federation, Membership
from participants.models import Participant
from tenants.access.models import Action, Subject
from tenants.access.rules import Grants
from tenants.audit.models import AuditEntry

Status = ChangeRequest.Status


def federations_open() -> QuerySet[Federation]:
    return Federation.objects.filter(open_to_applications=True).order_by("name")


def applications_unsettled(participant: Participant) -> QuerySet[ChangeRequest]:
    """Its last application to each federation, if that waits, was returned or was rejected."""
    requests = participant.change_requests
    latest = requests.values("federation").annotate(last=Max("pk")).values("last")
    unsettled = requests.filter(
        pk__in=latest, status__in=[Status.PENDING, Status.RETURNED, Status.REJECTED]
    )
    return unsettled.exclude(federation__in=_joined(participant).values("federation"))


def federations_to_apply_to(participant: Participant) -> QuerySet[Federation]:
    """Those that are open or await its correction, less those that it is in or is waiting for."""
    applications = applications_unsettled(participant)
    returned = applications.filter(status=Status.RETURNED).values("federation")
    return (
        Federation.objects.filter(Q(open_to_applications=True) | Q(pk__in=returned))
        .exclude(pk__in=_joined(participant).values("federation"))
        .exclude(pk__in=applications.filter(ChangeRequest.OPEN).values("federation"))
        .order_by("name")
    )


def organisations_administered(grants: Grants) -> QuerySet[Participant]:
    """Those granted by name, and not all that an administrator of the tenant could change."""
    return Participant.objects.filter(uid__in=grants.uids(Action.ADMIN, Participant))


def applicants_made_by(person: Subject) -> QuerySet[Participant]:
    """Not those that they administer, which they could hand on to get round a limit."""
    made = AuditEntry.objects.filter(subject=person, action="participant.created")
    uids = made.values(uid=Substr("target", len("participant:") + 1))
    return Participant.objects.filter(is_provisional=True, uid__in=uids)


def _joined(participant: Participant) -> QuerySet[Membership]:
    return participant.memberships.filter(status__in=Membership.IN_FORCE)
