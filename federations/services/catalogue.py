"""Metadata records and schemas, which a whole tenant shares, and the links to them."""

from collections.abc import Sequence
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet

from entities.models import Entity
from federations.models import (
    EntityMetadata,
    EntitySchema,
    Federation,
    FederationMetadata,
    FederationSchema,
    Metadata,
    Schema,
)
from federations.selectors.access import (
    change_require,
    is_linked,
    may_add_to_catalogue,
    may_change,
)
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.rules import grants_of
from tenants.audit.services import audit_links, audit_record
from tenants.validation import editable_fields, fields_assign, without_values

EntryT = TypeVar("EntryT", Metadata, Schema)
Owner = Federation | Entity

_LINK_MODELS: dict[tuple[type[Any], type[Any]], type[Any]] = {
    (Federation, Metadata): FederationMetadata,
    (Federation, Schema): FederationSchema,
    (Entity, Metadata): EntityMetadata,
    (Entity, Schema): EntitySchema,
}


@transaction.atomic
def entry_create(*, actor: Actor, model: type[EntryT], **fields: Any) -> EntryT:
    if not may_add_to_catalogue(grants_of(actor)):
        raise PermissionDenied("This needs the write permission on more than an application.")
    entry = model()
    fields_assign(entry, fields, allowed=editable_fields(model))
    entry.save()
    audit_record(actor=actor, action=f"{_kind(entry)}.created", target=entry)
    return entry


@transaction.atomic
def entry_update(*, actor: Actor, entry: EntryT, **fields: Any) -> EntryT:
    current = type(entry).objects.select_for_update().get(pk=entry.pk)
    change_require(grants_of(actor), current)
    if changes := fields_assign(current, fields, allowed=editable_fields(type(entry))):
        if "required" in changes and _is_of_a_federation(current):
            gate_require(actor)
        current.save(update_fields=changes)
        action = f"{_kind(entry)}.changed"
        audit_record(actor=actor, action=action, target=current, **without_values(changes))
    return current


@transaction.atomic
def entry_delete(*, actor: Actor, entry: Metadata | Schema) -> None:
    """Its links go with it."""
    change_require(grants_of(actor), entry)
    if _is_required(entry) and _is_of_a_federation(entry):
        gate_require(actor)
    audit_record(actor=actor, action=f"{_kind(entry)}.deleted", target=entry)
    type(entry).objects.filter(pk=entry.pk).delete()


@transaction.atomic
def entries_link(*, actor: Actor, owner: Owner, records: Sequence[Metadata | Schema]) -> None:
    """An entity has one metadata record, so a new one replaces it."""
    grants = grants_of(actor)
    change_require(grants, owner)
    for entry in records:
        links = _links(owner, entry)
        if links.filter(**{_kind(entry): entry}).exists():
            continue
        # Or a stranger's link would take from its owner the right to change it.
        if isinstance(entry, Metadata) and is_linked(entry) and not may_change(grants, entry):
            raise PermissionDenied("This metadata record belongs to records of someone else.")
        if isinstance(owner, Federation) and _is_required(entry):
            gate_require(actor)
        if links.model is EntityMetadata:
            entries_unlink(actor=actor, owner=owner, records=[link.metadata for link in links])
        links.create(owner=owner, **{_kind(entry): entry})
        audit_links(actor=actor, action=f"{_kind(entry)}.linked", targets=[entry], within=owner)


@transaction.atomic
def entries_unlink(*, actor: Actor, owner: Owner, records: Sequence[Metadata | Schema]) -> None:
    change_require(grants_of(actor), owner)
    for entry in records:
        removed, _ = _links(owner, entry).filter(**{_kind(entry): entry}).delete()
        if removed:
            if isinstance(owner, Federation) and _is_required(entry):
                gate_require(actor)
            action = f"{_kind(entry)}.unlinked"
            audit_links(actor=actor, action=action, targets=[entry], within=owner)


def _is_required(entry: Metadata | Schema) -> bool:
    """Such a schema is a rule of review in each federation that links it."""
    return isinstance(entry, Schema) and entry.required


def _is_of_a_federation(entry: Metadata | Schema) -> bool:
    return isinstance(entry, Schema) and entry.federation_links.exists()


def _links(owner: Owner, entry: Metadata | Schema) -> QuerySet[Any]:
    links: QuerySet[Any] = _LINK_MODELS[type(owner), type(entry)].objects.filter(owner=owner)
    return links


def _kind(entry: Metadata | Schema) -> str:
    return str(entry._meta.model_name)
