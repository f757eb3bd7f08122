"""Federations, what they have approved, and what they serve."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from urllib.parse import urlencode

from django.core.exceptions import ValidationError
from django.db.models import F, Func, IntegerField, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

from entities.models import Entity, Revision
from entities.openid.endpoints import FETCH
from entities.selectors import latest_revision
from federations.models import ChangeRequest, Document, Federation, Registration
from federations.selectors.access import (
    federations_granted,
    may_change_entity,
    registrations_readable,
)
from tenants.access.models import Action
from tenants.access.rules import Grants


def federation_by_slug(slug: str) -> Federation:
    federation = Federation.objects.filter(slug=slug).first()
    if federation is None:
        known = ", ".join(Federation.objects.order_by("slug").values_list("slug", flat=True))
        hint = f"There are: {known}." if known else "Create it with the federation command."
        raise ValidationError(f"There is no federation {slug!r}. {hint}")
    return federation


def registration_by_identifier(federation: Federation, identifier: str) -> Registration:
    """By its OpenID identifier, or else by its SAML entityID."""
    return registrations_by_identifier(federation, identifier)[0]


def registrations_by_identifier(federation: Federation, identifier: str) -> list[Registration]:
    """Two, if one admitted entity has it in OpenID and another in SAML."""
    rows = federation.registrations
    found = list(
        dict.fromkeys([*rows.filter(identifier=identifier), *rows.filter(saml_id=identifier)])
    )
    if not found:
        raise ValidationError(
            f"{identifier!r} is not registered in {federation.slug}. "
            "Identifiers must match exactly, down to a final slash."
        )
    return [each for each in found if each.is_admitted] or found[:1]


def is_linked_or_asking(federation: Federation, entity: Entity) -> bool:
    return (
        federation.registrations.filter(entity=entity, status__in=Registration.ADMITTED).exists()
        or federation.change_requests.filter(ChangeRequest.OPEN, entity=entity).exists()
    )


def registration_counts(federations: QuerySet[Federation]) -> defaultdict[int, Counter[str]]:
    """By the federation's primary key, then by status."""
    # The federations imply the tenant. Without its column, all are counted within an index, and
    # only the few that are not active are read.
    own = Registration._base_manager.filter(federation=OuterRef("pk"))
    count = own.values(count=Func(template="COUNT(*)", output_field=IntegerField()))
    status = Registration.Status
    rows = federations.values_list(
        "pk",
        Subquery(count),
        Subquery(count.filter(status=status.SUSPENDED)),
        Subquery(count.filter(status=status.REVOKED)),
    )
    counts: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for key, total, suspended, revoked in rows:
        counts[key].update(active=total - suspended - revoked, suspended=suspended, revoked=revoked)
    return counts


def configuration_document(federation: Federation) -> Document:
    return federation.documents.get(kind=Document.Kind.CONFIGURATION, subject="")


def statement_document(federation: Federation, identifier: str | None) -> Document | None:
    return federation.documents.filter(kind=Document.Kind.STATEMENT, subject=identifier).first()


def statement_url(registration: Registration) -> str:
    query = urlencode({"sub": registration.identifier}, safe=":/")
    return f"{registration.federation.endpoint(FETCH.path)}?{query}"


def revisions_in_force(grants: Grants) -> QuerySet[Revision]:
    """One for each entity: the newest that is approved where the reader may look, else its latest.

    So whoever reads a federation's entities never takes keys that await review for trusted ones.
    """
    approved = registrations_readable(grants).filter(
        entity=OuterRef("entity"), status__in=Registration.ADMITTED
    )
    newest = approved.order_by("-revision__number").values("revision__number")[:1]
    return Revision.objects.filter(
        number=Coalesce(Subquery(newest), F("entity__latest_revision_number"))
    )


def revisions_in_force_of(grants: Grants, entities: Iterable[Entity]) -> dict[int, Revision]:
    """By the entity's primary key."""
    revisions = revisions_in_force(grants).filter(entity__in=[entity.pk for entity in entities])
    return {revision.entity_id: revision for revision in revisions}


def revision_to_edit(grants: Grants, entity: Entity) -> Revision:
    """The latest, except that whoever must ask goes on from the change that waits."""
    approver = federations_granted(grants, Action.WRITE).filter(four_eyes=False)
    asked = entity.change_requests.filter(ChangeRequest.OPEN).exclude(federation__in=approver)
    approves = entity.registrations.filter(
        status__in=Registration.ADMITTED, federation__in=approver
    )
    request = None if approves.exists() or not may_change_entity(grants, entity) else asked.last()
    return request.proposed if request else latest_revision(entity)
