"""Hands a change to the services of each type, which check the rights and make it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from entities.models import Entity
from federations.locking import entities_locked
from federations.models import ChangeRequest, Federation, Metadata, Schema
from federations.otto.properties import Change
from federations.selectors import entities_readable, federations_readable, participants_readable
from federations.selectors.metadata import derived_metadata
from federations.services.catalogue import entry_create, entry_delete, entry_update
from federations.services.entities import entities_delete, entity_amend, entity_create
from federations.services.federations import (
    federation_create,
    federation_delete,
    federation_update,
    slug_for,
)
from participants.models import Participant
from participants.services import participant_create, participant_update, participants_delete
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants


class Store(ABC):
    model: type[Any]

    def readable(self, grants: Grants) -> QuerySet[Any]:
        records: QuerySet[Any] = self.model.objects.all()
        return records

    def derived(self, uids: Collection[str]) -> list[Any]:
        """The read-only records with these ids, which anyone may read and no list holds."""
        return []

    def may_create(self, grants: Grants) -> bool:
        """False if no body could change that, so that a refusal comes before any advice."""
        return grants.hold_anywhere(Action.WRITE)

    @contextmanager
    def locked(self, record: Any) -> Iterator[Any]:
        """A transaction, and the record as it is now. None, if it has gone."""
        with transaction.atomic():
            yield self.model.objects.select_for_update(no_key=True).filter(pk=record.pk).first()

    @abstractmethod
    def create(self, actor: Actor, change: Change) -> Any: ...

    @abstractmethod
    def update(self, actor: Actor, change: Change) -> list[ChangeRequest]: ...

    @abstractmethod
    def delete(self, actor: Actor, record: Any, *, confirmed: bool) -> None: ...


class Federations(Store):
    model = Federation

    def readable(self, grants: Grants) -> QuerySet[Federation]:
        return federations_readable(grants)

    def may_create(self, grants: Grants) -> bool:
        return grants.cover_tenant(Action.WRITE)

    def create(self, actor: Actor, change: Change) -> Federation:
        fields = {"slug": slug_for(change.fields["name"])} | change.fields
        return federation_create(actor=actor, **fields)

    def update(self, actor: Actor, change: Change) -> list[ChangeRequest]:
        federation_update(actor=actor, federation=change.record, **change.fields)
        return []

    def delete(self, actor: Actor, record: Any, *, confirmed: bool) -> None:
        federation_delete(actor=actor, federation=record, confirmed=confirmed)


class Participants(Store):
    model = Participant

    def readable(self, grants: Grants) -> QuerySet[Participant]:
        return participants_readable(grants)

    def may_create(self, grants: Grants) -> bool:
        return grants.cover_tenant(Action.WRITE)

    def create(self, actor: Actor, change: Change) -> Participant:
        return participant_create(actor=actor, **change.fields)

    def update(self, actor: Actor, change: Change) -> list[ChangeRequest]:
        participant_update(actor=actor, participant=change.record, **change.fields)
        return []

    def delete(self, actor: Actor, record: Any, *, confirmed: bool) -> None:
        participants_delete(actor=actor, participants=[record])


class Entities(Store):
    model = Entity

    def readable(self, grants: Grants) -> QuerySet[Entity]:
        return entities_readable(grants, with_revoked=False)

    @contextmanager
    def locked(self, record: Any) -> Iterator[Entity]:
        with entities_locked([record]) as (current,):
            yield current

    def create(self, actor: Actor, change: Change) -> Entity:
        return entity_create(actor=actor, parts=change.parts, **change.fields)

    def update(self, actor: Actor, change: Change) -> list[ChangeRequest]:
        parts = change.parts_over or change.parts
        return entity_amend(actor=actor, entity=change.record, parts=parts, **change.fields)

    def delete(self, actor: Actor, record: Any, *, confirmed: bool) -> None:
        entities_delete(actor=actor, entities=[record], revoke=True)


class Entries(Store):
    """Metadata records and schemas, which every subject of the tenant reads."""

    def create(self, actor: Actor, change: Change) -> Any:
        return entry_create(actor=actor, model=self.model, **change.fields)

    def update(self, actor: Actor, change: Change) -> list[ChangeRequest]:
        entry_update(actor=actor, entry=change.record, **change.fields)
        return []

    def delete(self, actor: Actor, record: Any, *, confirmed: bool) -> None:
        entry_delete(actor=actor, entry=record)


class Schemas(Entries):
    model = Schema


class MetadataRecords(Entries):
    model = Metadata

    def derived(self, uids: Collection[str]) -> list[Metadata]:
        return derived_metadata(uids)
