"""Each relation between two types, stored once and written from either end by its services."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet

from entities.models import Entity
from federations.models import (
    ChangeRequest,
    EntityMetadata,
    EntitySchema,
    Federation,
    FederationMetadata,
    FederationSchema,
    Membership,
    Metadata,
    OwnService,
    Registration,
    Schema,
    Sponsorship,
)
from federations.otto.references import Model
from federations.services.catalogue import entries_link, entries_unlink
from federations.services.entity_links import (
    entities_link,
    entities_release,
    entities_transfer,
    entities_unlink,
)
from federations.services.members import members_add, members_remove
from federations.services.sponsors import sponsors_add, sponsors_remove
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.models import PublicRecord

# Takes `actor`, `owner` and `records`, and returns the requests that it filed, if it can file any.
LinkService = Callable[..., list[ChangeRequest] | None]


@dataclass(frozen=True, eq=False)
class Relation:
    owner: Model
    target: Model
    # The model whose rows are the links, and its columns for the owner and the target.
    rows: type[Any]
    columns: tuple[str, str]
    add: LinkService
    remove: LinkService
    in_force: Q | None = None
    # Whether its services publish and withdraw statements, and so take `confirmed`.
    publishes: bool = False
    # Whether a link can wait for review, during which neither end shows it.
    can_wait: bool = False

    @property
    def forward(self) -> "End":
        return End(self, is_owner=True)

    @property
    def backward(self) -> "End":
        return End(self, is_owner=False)


@dataclass(frozen=True)
class End:
    """A relation, as the records at one of its ends see it."""

    relation: Relation
    is_owner: bool

    @property
    def other(self) -> Model:
        return self.relation.target if self.is_owner else self.relation.owner

    def links(self, keys: Sequence[int]) -> Iterable[tuple[int, str]]:
        """The primary key at this end and the id at the other, oldest link first."""
        key, uid = self._columns
        return self._rows.filter(**{f"{key}__in": keys}).order_by("pk").values_list(key, uid)

    def keys_linked_to(self, other_uid: str) -> QuerySet[Any]:
        key, uid = self._columns
        return self._rows.filter(**{uid: other_uid}).values(key)

    def add(
        self, actor: Actor, record: PublicRecord, others: Sequence[Any], *, confirmed: bool
    ) -> list[ChangeRequest]:
        options = {"confirmed": confirmed} if self.relation.publishes else {}
        return [
            request
            for owner, records in self._by_owner(record, others)
            for request in self.relation.add(actor=actor, owner=owner, records=records, **options)
            or ()
        ]

    def remove(
        self, actor: Actor, record: PublicRecord, others: Sequence[Any], *, confirmed: bool
    ) -> None:
        options = {"confirmed": confirmed} if self.relation.publishes else {}
        for owner, records in self._by_owner(record, others):
            self.relation.remove(actor=actor, owner=owner, records=records, **options)

    @property
    def _rows(self) -> QuerySet[Any]:
        rows: QuerySet[Any] = self.relation.rows.objects.filter(self.relation.in_force or Q())
        return rows

    @property
    def _columns(self) -> tuple[str, str]:
        """Of the primary key at this end, and of the id at the other."""
        near, far = self.relation.columns[:: 1 if self.is_owner else -1]
        return near, "uid" if far == "pk" else f"{far}__uid"

    def _by_owner(self, record: Any, others: Sequence[Any]) -> list[tuple[Any, Sequence[Any]]]:
        if not self.is_owner:
            return [(other, [record]) for other in others]
        return [(record, others)] if others else []


def _catalogued(owner: Model, target: Model, rows: type[Any]) -> Relation:
    columns = ("owner", str(target._meta.model_name))
    return Relation(owner, target, rows, columns, entries_link, entries_unlink)


MEMBERS = Relation(
    Federation,
    Participant,
    Membership,
    ("federation", "participant"),
    members_add,
    members_remove,
    in_force=Q(status__in=Membership.IN_FORCE),
    can_wait=True,
)
SPONSORS = Relation(
    Federation,
    Participant,
    Sponsorship,
    ("federation", "participant"),
    sponsors_add,
    sponsors_remove,
)
FEDERATES = Relation(
    Federation,
    Entity,
    Registration,
    ("federation", "entity"),
    entities_link,
    entities_unlink,
    in_force=Q(status__in=Registration.ADMITTED),
    publishes=True,
    can_wait=True,
)
FEDERATION_OPERATES = Relation(
    Federation, Entity, OwnService, ("federation", "entity"), entities_transfer, entities_release
)
PARTICIPANT_OPERATES = Relation(
    Participant,
    Entity,
    Entity,
    ("participant", "pk"),
    entities_transfer,
    entities_release,
    in_force=Q(participant__isnull=False),
)
FEDERATION_METADATA = _catalogued(Federation, Metadata, FederationMetadata)
ENTITY_METADATA = _catalogued(Entity, Metadata, EntityMetadata)
FEDERATION_SUPPORTS = _catalogued(Federation, Schema, FederationSchema)
ENTITY_SUPPORTS = _catalogued(Entity, Schema, EntitySchema)
