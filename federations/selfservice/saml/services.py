"""Sending a descriptor. It takes the same way through review as any other change."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from entities.models import Entity
from entities.openid.content import Content
from entities.saml.descriptors import descriptor_read
from federations.locking import entities_locked
from federations.models import Federation
from federations.selectors.access import change_require
from federations.selfservice.entities.drafts import name_free
from federations.selfservice.entities.previews import Preview, obstacles_of, preview_of
from federations.selfservice.entities.sending import Sent, previews_send
from federations.selfservice.entities.standings import Standing, content_to_edit, entity_standings
from federations.services.entities import entity_create
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.rules import grants_of
from tenants.validation import CONFLICT, MAX_NAME_LENGTH, blaming, is_line


class HeldUp(ValidationError):
    """A check has found an error. `previews` have all findings, for the page to show."""

    previews: Sequence[Preview] = ()


@dataclass(frozen=True)
class Basis:
    """The descriptor that the forms open with, and the federations that have it."""

    content: Content
    standings: list[Standing]

    @classmethod
    def of(cls, entity: Entity) -> Self:
        standings = entity_standings(entity)
        content = content_to_edit(entity, standings)
        # A federation that holds another descriptor was left out on purpose.
        alike = [s for s in standings if s.wanted and s.wanted.descriptor == content.descriptor]
        return cls(content, alike)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content.descriptor.encode()).hexdigest()


def descriptor_change(
    *,
    actor: Actor,
    entity: Entity,
    descriptor: str,
    based_on: str,
    federations: Sequence[Federation] = (),
    note: str = "",
) -> Sent:
    """Send it to those that have the entity's present descriptor, and to further `federations`."""
    with blaming("descriptor"):
        descriptor = descriptor_read(descriptor)
    with entities_locked([entity], also=federations) as (current,):
        change_require(grants_of(actor), current)
        basis = Basis.of(current)
        if based_on != basis.digest:
            message = gettext("A colleague has changed the descriptor. Open this page again.")
            raise ValidationError(message, code=CONFLICT)
        known = {each.federation: each for each in entity_standings(current)}
        further = [known.get(each, Standing(current, each)) for each in federations]
        standings = {each.federation: each for each in (*basis.standings, *further)}
        if not standings:
            raise ValidationError({"federations": gettext("Choose at least one federation.")})
        previews = [
            preview_of(each, replace(each.wanted or basis.content, descriptor=descriptor))
            for each in standings.values()
        ]
        _obstacles_refuse(previews, note)
        return previews_send(actor, current, previews, None, note)


@transaction.atomic
def saml_entity_add(
    *,
    actor: Actor,
    organisation: Participant,
    descriptor: str,
    federations: Sequence[Federation],
    note: str = "",
) -> Sent:
    with blaming("descriptor"):
        content = Content("", descriptor=descriptor_read(descriptor))
    if not federations:
        raise ValidationError({"federations": gettext("Choose at least one federation.")})
    siblings = organisation.entities.filter(saml_id=None, revisions__saml_id=content.saml_id)
    if sibling := siblings.first():
        message = gettext("You have sent this entityID already, as %(name)s. Go on there.")
        raise ValidationError({"descriptor": message % {"name": sibling}})
    own = content.saml.name if content.saml else ""
    name = own if is_line(own, max_length=MAX_NAME_LENGTH) else content.saml_id[:MAX_NAME_LENGTH]
    with entities_locked([], also=federations):
        entity = entity_create(
            actor=actor,
            parts={"descriptor": content.descriptor},
            operator=organisation,
            name=name_free(name, content.saml_id),
        )
        previews = [preview_of(Standing(entity, each), content) for each in federations]
        _obstacles_refuse(previews, note)
        return previews_send(actor, entity, previews, None, note)


def _obstacles_refuse(previews: Sequence[Preview], note: str) -> None:
    if obstacles := obstacles_of(previews, note):
        refusal = HeldUp(obstacles.errors_by_field)
        refusal.previews = previews
        raise refusal
