"""Where organisations stand in federations."""

from django.db.models import Q, QuerySet

from federations.models import Membership
from federations.selectors.access import federations_granted, participants_granted
from tenants.access.models import Action
from tenants.access.rules import Grants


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
    return Q(pk__in=memberships.values("participant"))
