import time

from django.db.models import Q, QuerySet

from entities.openid.validation import Reading
from federations.models import Federation, Registration, TrustChain
from federations.selectors.access import entities_granted, federations_granted
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.deployment import deployment_is_local


def reading_for(federation: Federation) -> Reading:
    return Reading(time.time(), federation.reads_old_forms, deployment_is_local())


def federation_at(identifier: str) -> Federation | None:
    """One of this tenant. Those of other tenants count as outsiders, and are asked over HTTP."""
    return Federation.objects.filter(identifier=identifier).first()


def federations_registered_in(federation: Federation) -> list[tuple[Registration, Federation]]:
    others = {each.identifier: each for each in Federation.objects.exclude(pk=federation.pk)}
    rows = federation.registrations.filter(Registration.PUBLISHED, identifier__in=others)
    return [(each, others[str(each.identifier)]) for each in rows.select_related("revision")]


def chains_readable(grants: Grants) -> QuerySet[TrustChain]:
    live = TrustChain.objects.filter(TrustChain.LIVE).select_related("federation")
    if grants.cover_tenant(Action.READ):
        return live
    return live.filter(
        Q(federation__in=federations_granted(grants, Action.READ))
        | Q(registration__entity__in=entities_granted(grants, Action.READ))
    )
