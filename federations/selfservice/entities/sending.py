"""Asking a federation, taking that back, and leaving. The approval rule decides the rest."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.models import Entity, Revision
from federations.locking import entities_locked
from federations.models import ChangeRequest, Federation, Registration, Schema
from federations.selectors.access import change_require
from federations.selfservice.entities.previews import Preview, obstacles_of, preview_of
from federations.selfservice.entities.standings import Standing, entity_standings, requests_returned
from federations.services.catalogue import entries_link, entries_unlink
from federations.services.entities import entities_delete, revision_submit
from federations.services.entity_links import entities_unlink
from federations.services.review import request_withdraw
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of, require
from tenants.audit.services import audit_record
from tenants.validation import CONFLICT


@dataclass(frozen=True)
class Sent:
    entity: Entity
    # The federations that are to review it, and those that took it without review.
    asked: list[Federation]
    approved: list[Federation]


def previews_send(
    actor: Actor,
    entity: Entity,
    previews: Sequence[Preview],
    schemas: Collection[Schema] | None,
    note: str,
) -> Sent:
    """For a service that holds the entity and these federations. None keeps its schemas."""
    if schemas is not None:
        dropped = Schema.objects.filter(entity_links__owner=entity)
        dropped = dropped.exclude(pk__in=[each.pk for each in schemas])
        entries_unlink(actor=actor, owner=entity, records=list(dropped))
        entries_link(actor=actor, owner=entity, records=list(schemas))
    sent = Sent(entity, [], [])
    for each in previews:
        if revision_submit(
            actor=actor,
            entity=entity,
            content=each.content,
            federations=[each.federation],
            note=note,
        ):
            sent.asked.append(each.federation)
            continue
        _returned_withdraw(actor, entity, each.federation)
        if each.differences:
            sent.approved.append(each.federation)
    return sent


def revision_promote(
    *,
    actor: Actor,
    revision: Revision,
    federation: Federation,
    schemas: Collection[Schema],
    note: str = "",
) -> Sent:
    """Give a further federation exactly what another has approved."""
    with entities_locked([revision.entity], also=[federation]) as (entity,):
        change_require(grants_of(actor), entity)
        admitted = entity.registrations.filter(status__in=Registration.ADMITTED)
        if admitted.filter(federation=federation).exists():
            message = gettext("%(federation)s has this entity already.")
            raise ValidationError(message % {"federation": federation}, code=CONFLICT)
        if not admitted.filter(revision=revision).exists():
            message = gettext(
                "What is live has changed since you opened this page. Check it again."
            )
            raise ValidationError(message, code=CONFLICT)
        preview = preview_of(Standing(entity, federation), revision.content, schemas=schemas)
        if obstacles := obstacles_of([preview], note):
            raise ValidationError(obstacles.errors_by_field)
        return previews_send(actor, entity, [preview], schemas, note)


def entity_request_withdraw(*, actor: Actor, entity: Entity, request: ChangeRequest) -> None:
    """Take back a request that waits, or give up one that was returned."""
    with entities_locked([entity], also=[request.federation]) as (current,):
        change_require(grants_of(actor), current)
        if requests_returned().filter(pk=request.pk, entity=current).exists():
            _returned_withdraw(actor, current, request.federation)
        else:
            request_withdraw(actor=actor, request=request)


def federation_leave(*, actor: Actor, entity: Entity, federation: Federation) -> None:
    with entities_locked([entity], also=[federation]) as (current,):
        change_require(grants_of(actor), current)
        _returned_withdraw(actor, current, federation)
        entities_unlink(actor=actor, owner=federation, records=[current], confirmed=True)


def entity_discard(*, actor: Actor, entity: Entity) -> None:
    """Delete one that is in no federation and asks for none. That is not a supplier's to do."""
    with entities_locked([entity]) as (current,):
        require(actor, Action.WRITE, current.participant or actor.tenant)
        if held := [each.federation for each in entity_standings(current) if each.revision]:
            message = gettext("First leave %(federation)s, or withdraw the request to it.")
            raise ValidationError(message % {"federation": held[0]}, code=CONFLICT)
        entities_delete(actor=actor, entities=[current])


def _returned_withdraw(actor: Actor, entity: Entity, federation: Federation) -> None:
    """Or it would ask to be corrected for ever. The audit log keeps that it was returned."""
    for request in requests_returned().filter(entity=entity, federation=federation):
        request.status = ChangeRequest.Status.WITHDRAWN
        request.save(update_fields=["status"])
        audit_record(
            actor=actor,
            action="request.withdrawn",
            target=entity,
            within=federation,
            request=request.uid,
        )
