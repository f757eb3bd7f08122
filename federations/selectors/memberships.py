"""Where organisations stand in federations."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from federations.models import Membership
from federations.selectors.access import federations_granted, participants_granted
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.audit.models import AuditEntry

MERGED = "participant.merged"


def memberships_readable(grants: Grants) -> QuerySet[Membership]:
    """A federation's reader sees its members, but not their other federations."""
    if grants.cover_tenant(Action.READ):
        return Membership.objects.all()
    return Membership.objects.filter(
        Q(federation__in=federations_granted(grants, Action.READ))
        | Q(participant__in=participants_granted(grants, Action.READ))
    )


def is_member_of(grants: Grants, slug: str) -> Q:
    memberships = memberships_readable(grants).filter(
        federation__slug=slug, status__in=Membership.IN_FORCE
    )
    return Q(Exists(memberships.filter(participant=OuterRef("pk"))))


def history_with_merged(participant: Participant) -> QuerySet[AuditEntry]:
    """As `history_of`, with that of every organisation that was merged into it."""
    resources, latest = [], [participant.resource]
    while latest:
        resources += latest
        merges = AuditEntry.objects.filter(target__in=latest, action=MERGED)
        latest = [each["source"] for each in merges.values_list("details", flat=True)]
    entries = AuditEntry.objects.filter(Q(target__in=resources) | Q(within__in=resources))
    return entries.select_related("subject", "acting_subject").order_by("-pk")
