"""Reads, and who may make them."""

from collections import Counter, defaultdict
from urllib.parse import urlencode

from django.core.exceptions import ValidationError
from django.db.models import Count, Q, QuerySet

from entities.findings import Findings
from entities.models import CachedConfiguration, Entity
from entities.openid.configuration import configuration_advice, configuration_read
from entities.openid.content import content_advice
from entities.openid.statements import FETCH_PATH
from federations.models import Document, Federation, Membership, Registration
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.rules import Grants


def federations_granted(grants: Grants, action: Action) -> QuerySet[Federation]:
    if grants.cover_tenant(action):
        return Federation.objects.all()
    return Federation.objects.filter(uid__in=grants.uids(action, Federation))


def participants_granted(grants: Grants, action: Action) -> QuerySet[Participant]:
    if grants.cover_tenant(action):
        return Participant.objects.all()
    return Participant.objects.filter(uid__in=grants.uids(action, Participant))


def federations_readable(grants: Grants) -> QuerySet[Federation]:
    """Those granted, and those that a granted organisation is a member of."""
    granted = federations_granted(grants, Action.READ)
    if grants.cover_tenant(Action.READ):
        return granted
    links = _memberships().filter(participant__in=participants_granted(grants, Action.READ))
    return granted | Federation.objects.filter(pk__in=links.values("federation"))


def participants_readable(grants: Grants) -> QuerySet[Participant]:
    """Those granted, and the members of a granted federation."""
    granted = participants_granted(grants, Action.READ)
    if grants.cover_tenant(Action.READ):
        return granted
    links = _memberships().filter(federation__in=federations_granted(grants, Action.READ))
    return granted | Participant.objects.filter(pk__in=links.values("participant"))


def entities_readable(grants: Grants) -> QuerySet[Entity]:
    """Those granted, those of a granted organisation, and those in a granted federation."""
    if grants.cover_tenant(Action.READ):
        return Entity.objects.all()
    links = Registration.objects.filter(federation__in=federations_granted(grants, Action.READ))
    return Entity.objects.filter(
        Q(uid__in=grants.uids(Action.READ, Entity))
        | Q(participant__in=participants_granted(grants, Action.READ))
        | Q(pk__in=links.values("entity"))
    )


def registrations_readable(grants: Grants) -> QuerySet[Registration]:
    """A federation's reader sees its side of an entity, but not the entity's other federations."""
    if grants.cover_tenant(Action.READ):
        return Registration.objects.all()
    return Registration.objects.filter(
        Q(federation__in=federations_granted(grants, Action.READ))
        | Q(entity__uid__in=grants.uids(Action.READ, Entity))
        | Q(entity__participant__in=participants_granted(grants, Action.READ))
    )


def federation_by_slug(slug: str) -> Federation:
    federation = Federation.objects.filter(slug=slug).first()
    if federation is None:
        known = ", ".join(Federation.objects.order_by("slug").values_list("slug", flat=True))
        hint = f"There are: {known}." if known else "Create it with the federation command."
        raise ValidationError(f"There is no federation {slug!r}. {hint}")
    return federation


def registration_by_identifier(federation: Federation, identifier: str) -> Registration:
    registration = federation.registrations.filter(identifier=identifier).first()
    if registration is None:
        raise ValidationError(
            f"{identifier!r} is not registered in {federation.slug}. "
            "Identifiers must match exactly, down to a final slash."
        )
    return registration


def registration_counts(federations: QuerySet[Federation]) -> defaultdict[int, Counter[str]]:
    """By the federation's primary key, then by status."""
    counts: defaultdict[int, Counter[str]] = defaultdict(Counter)
    rows = Registration.objects.filter(federation__in=federations.values("pk"))
    for federation_id, status, count in rows.values_list("federation", "status").annotate(
        Count("pk")
    ):
        counts[federation_id][status] = count
    return counts


def registration_advice(registration: Registration) -> Findings:
    """Warnings about what is approved, and how it fits the configuration last read."""
    approved = registration.approved.content
    findings = content_advice(approved)
    if cached := CachedConfiguration.objects.filter(entity=registration.entity).first():
        findings += configuration_advice(
            configuration_read(cached.jwt),
            approved=approved,
            authority=registration.federation.identifier,
        )
    return findings


def configuration_document(federation: Federation) -> Document:
    return federation.documents.get(kind=Document.Kind.CONFIGURATION, subject="")


def statement_document(federation: Federation, identifier: str | None) -> Document | None:
    return federation.documents.filter(kind=Document.Kind.STATEMENT, subject=identifier).first()


def statement_url(registration: Registration) -> str:
    query = urlencode({"sub": registration.identifier}, safe=":/")
    return f"{registration.federation.endpoint(FETCH_PATH)}?{query}"


def _memberships() -> QuerySet[Membership]:
    return Membership.objects.filter(
        status__in=[Membership.Status.ACTIVE, Membership.Status.SUSPENDED]
    )
