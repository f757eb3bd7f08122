"""What the people who manage a federation look after."""

from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import Membership, Registration
from federations.selectors.access import federations_granted
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.rules import Grants


def oversees_any(grants: Grants) -> bool:
    return federations_granted(grants, Action.WRITE).exists()


def oversight_require(grants: Grants) -> None:
    if not oversees_any(grants):
        raise PermissionDenied(gettext("This needs the write permission on a federation."))


def entities_overseen(grants: Grants, among: QuerySet[Entity]) -> QuerySet[Entity]:
    """Those that are active in a federation which the actor may write."""
    active = Registration.objects.filter(
        federation__in=federations_granted(grants, Action.WRITE),
        status=Registration.Status.ACTIVE,
        entity=OuterRef("pk"),
    )
    return Entity.objects.filter(Exists(active), pk__in=among.values("pk"))


def participants_overseen(grants: Grants) -> QuerySet[Participant]:
    """All to a writer of the tenant, and to a federation's writer its members."""
    if grants.cover_tenant(Action.WRITE):
        return Participant.objects.all()
    members = Membership.objects.filter(
        federation__in=federations_granted(grants, Action.WRITE), status__in=Membership.IN_FORCE
    )
    return Participant.objects.filter(pk__in=members.values("participant"))
