"""Which records an actor's grants reach, through the links between them."""

from collections.abc import Sequence
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.lookups import In
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import (
    ChangeRequest,
    Federation,
    Membership,
    Metadata,
    OwnService,
    Registration,
    Schema,
    Sponsorship,
)
from participants.models import Participant
from tenants.access.applicants import is_mere_applicant
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.batches import batched
from tenants.indexes import Unindexed
from tenants.models import PublicRecord

Operator = Federation | Participant


def federations_granted(grants: Grants, action: Action) -> QuerySet[Federation]:
    if grants.cover_tenant(action):
        return Federation.objects.all()
    return Federation.objects.filter(uid__in=grants.uids(action, Federation))


def participants_granted(grants: Grants, action: Action) -> QuerySet[Participant]:
    if grants.cover_tenant(action):
        return Participant.objects.all()
    return Participant.objects.filter(uid__in=grants.uids(action, Participant))


def entities_granted(grants: Grants, action: Action) -> QuerySet[Entity]:
    """Those granted by name, and those whose operator is granted."""
    if grants.cover_tenant(action):
        return Entity.objects.all()
    services = OwnService.objects.filter(federation__in=federations_granted(grants, action))
    return Entity.objects.filter(
        Q(uid__in=grants.uids(action, Entity))
        | Q(participant__in=participants_granted(grants, action))
        | Q(pk__in=services.values("entity"))
    )


def federations_readable(grants: Grants) -> QuerySet[Federation]:
    """Those granted, those open to applications, and those linked to a granted organisation."""
    granted = federations_granted(grants, Action.READ)
    if grants.cover_tenant(Action.READ):
        return granted
    own = Q(participant__in=participants_granted(grants, Action.READ))
    return granted | Federation.objects.filter(
        Q(open_to_applications=True)
        | Q(pk__in=_memberships().filter(own).values("federation"))
        | Q(pk__in=Sponsorship.objects.filter(own).values("federation"))
    )


def federations_known(grants: Grants) -> QuerySet[Federation]:
    """Those readable, and those that hold a granted entity."""
    holding = Registration.objects.filter(entity__in=entities_granted(grants, Action.READ))
    if grants.cover_tenant(Action.READ):
        return Federation.objects.all()
    return federations_readable(grants) | Federation.objects.filter(
        pk__in=holding.values("federation")
    )


def federations_open_to(grants: Grants, entity: Entity) -> QuerySet[Federation]:
    """Those readable, and, for a supplier, those that know the entity or its organisation."""
    memberships = _memberships().filter(participant=entity.participant_id)
    return federations_readable(grants) | Federation.objects.filter(
        Q(pk__in=entity.registrations.values("federation"))
        | Q(pk__in=entity.change_requests.values("federation"))
        | Q(pk__in=memberships.values("federation"))
    )


def participants_readable(grants: Grants) -> QuerySet[Participant]:
    """Those granted, and the members, sponsors and applicants of a granted federation."""
    granted = participants_granted(grants, Action.READ)
    if not _reads_by_federation(grants):
        return granted
    own = Q(federation__in=federations_granted(grants, Action.READ))
    return granted | Participant.objects.filter(
        Q(Exists(_memberships().filter(own, participant=OuterRef("pk"))))
        | Q(pk__in=Sponsorship.objects.filter(own).values("participant"))
        | Q(pk__in=ChangeRequest.objects.filter(own, ChangeRequest.OPEN).values("participant"))
    )


def entities_readable(grants: Grants, *, with_revoked: bool = True) -> QuerySet[Entity]:
    """Those granted, and those that a granted federation holds or is asked to admit."""
    granted = entities_granted(grants, Action.READ)
    if not _reads_by_federation(grants):
        return granted
    own = Q(federation__in=federations_granted(grants, Action.READ))
    links = Registration.objects.filter(own)
    if not with_revoked:
        links = links.filter(status__in=Registration.ADMITTED)
    return granted | Entity.objects.filter(
        Q(Exists(links.filter(entity=OuterRef("pk"))))
        | Q(pk__in=ChangeRequest.objects.filter(own, ChangeRequest.OPEN).values("entity"))
    )


def registrations_readable(grants: Grants) -> QuerySet[Registration]:
    """A federation's reader sees its side of an entity, but not the entity's other federations."""
    if grants.cover_tenant(Action.READ):
        return Registration.objects.all()
    readable = Q(entity__in=entities_granted(grants, Action.READ))
    if _reads_by_federation(grants):
        federations = federations_granted(grants, Action.READ).values("pk")
        readable |= Q(In(Unindexed("federation"), federations))
    return Registration.objects.filter(readable)


def change_requests_readable(grants: Grants) -> QuerySet[ChangeRequest]:
    """Those to a granted federation, and those about a granted organisation or entity."""
    if grants.cover_tenant(Action.READ):
        return ChangeRequest.objects.all()
    return ChangeRequest.objects.filter(
        Q(federation__in=federations_granted(grants, Action.READ))
        | Q(participant__in=participants_granted(grants, Action.READ))
        | Q(revision__entity__in=entities_granted(grants, Action.READ))
        | Q(concerns__in=entities_granted(grants, Action.READ))
    )


def may_change_entity(grants: Grants, entity: Entity) -> bool:
    if grants.allow(Action.WRITE, entity):
        return True
    federations = grants.uids(Action.WRITE, Federation)
    return OwnService.objects.filter(entity=entity, federation__uid__in=federations).exists()


def may_change(grants: Grants, record: PublicRecord) -> bool:
    """Whether the record's own properties are the actor's to change."""
    match record:
        case Entity():
            return may_change_entity(grants, record)
        case Schema():
            return grants.cover_tenant(Action.WRITE)
        case Metadata():
            return grants.cover_tenant(Action.WRITE) or _owns_every_link(grants, record)
    return grants.allow(Action.WRITE, record)


def change_require(grants: Grants, record: PublicRecord) -> None:
    if not may_change(grants, record):
        message = gettext("You may not change this %(kind)s.")
        raise PermissionDenied(message % {"kind": record._meta.verbose_name})


def write_anywhere_require(grants: Grants) -> None:
    if not grants.hold_anywhere(Action.WRITE):
        raise PermissionDenied(gettext("This needs the write permission on some record."))


def may_add_to_catalogue(grants: Grants) -> bool:
    """Everyone in the tenant reads schemas and metadata records, so no stranger writes them."""
    return grants.hold_anywhere(Action.WRITE) and not is_mere_applicant(grants)


def all_within(records: Sequence[PublicRecord], allowed: QuerySet[Any]) -> bool:
    batches = batched({record.pk for record in records}, 500)
    return all(allowed.filter(pk__in=keys).count() == len(keys) for keys in batches)


def operator_of(entity: Entity) -> Operator | None:
    return entity.participant or Federation.objects.filter(own_services__entity=entity).first()


def is_linked(metadata: Metadata) -> bool:
    return metadata.federation_links.exists() or metadata.entity_links.exists()


def _reads_by_federation(grants: Grants) -> bool:
    """Such a reader may see a million records, so each is tried in turn, and none is gathered."""
    return not grants.cover_tenant(Action.READ) and bool(grants.uids(Action.READ, Federation))


def _owns_every_link(grants: Grants, metadata: Metadata) -> bool:
    federations = federations_granted(grants, Action.WRITE)
    entities = entities_granted(grants, Action.WRITE)
    return is_linked(metadata) and not (
        metadata.federation_links.exclude(owner__in=federations).exists()
        or metadata.entity_links.exclude(owner__in=entities).exists()
    )


def _memberships() -> QuerySet[Membership]:
    return Membership.objects.filter(status__in=Membership.IN_FORCE)
