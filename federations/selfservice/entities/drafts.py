"""Keeping, discarding and sending drafts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from entities.models import Entity
from entities.openid.configuration import Configuration, configuration_read
from entities.services import configurations_cache
from federations.locking import entities_locked
from federations.models import Draft, Federation
from federations.selectors.access import change_require, entities_granted, participants_granted
from federations.selfservice.entities.editing import Editing
from federations.selfservice.entities.pasting import secret_text_refuse
from federations.selfservice.entities.sending import Sent, previews_send
from federations.selfservice.entities.standings import configuration_last_read
from federations.selfservice.entities.typed import Typed
from federations.services.entities import entity_amend, entity_create
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of
from tenants.audit.services import audit_record
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_check
from tenants.models import TENANT_RESOURCE
from tenants.validation import CONFLICT, MAX_NAME_LENGTH, UNCONFIRMED, blaming

MAX_DRAFTS = 100


def member_grants(grants: Grants) -> Grants:
    """What someone holds by name, without what they hold as the tenant's operator."""
    named = {name: action for name, action in grants.actions.items() if name != TENANT_RESOURCE}
    return replace(grants, actions=named)


def drafts_reachable(actor: Actor, grants: Grants) -> QuerySet[Draft]:
    """Those of one's own organisations and entities. An operator sees just what they saved."""

    def writable(held: Grants) -> Q:
        new = Q(entity=None, participant__in=participants_granted(held, Action.WRITE))
        return new | Q(entity__in=entities_granted(held, Action.WRITE))

    return Draft.objects.filter(
        writable(member_grants(grants)) | (Q(subject=actor.subject) & writable(grants)),
        Q(entity=None)
        | Q(participant=F("entity__participant"))
        | Q(participant=None, entity__participant=None),
    )


def draft_configuration(draft: Draft | None) -> Configuration | None:
    """The one that it was filled in from, unless the entity has shown a newer one since."""
    with suppress(BadInput):
        if draft and draft.configuration:
            own = configuration_read(draft.configuration)
            known = configuration_last_read(draft.entity) if draft.entity else None
            return None if known and known.issued_at > own.issued_at else own
    return None


def draft_save(
    *,
    actor: Actor,
    entity: Entity,
    draft: Draft | None,
    typed: Typed,
    based_on: Mapping[str, str],
    configuration: Configuration | None = None,
) -> Draft:
    """Start a draft, or replace one as it was read. A new `entity` is unsaved.

    The audit log, which operators read, does not hear of a draft before it is sent.
    """
    grants = grants_of(actor)
    _storable_check(typed)
    with _held(entity) as current:
        _write_require(grants, current)
        reachable = drafts_reachable(actor, grants)
        if draft:
            draft = _as_read(reachable, draft)
            draft.version += 1
        else:
            _room_check(reachable, current)
            draft = Draft(participant=current.participant, entity=current if current.pk else None)
        draft.typed, draft.based_on, draft.saved_at = vars(typed), dict(based_on), timezone.now()
        draft.configuration = configuration.jwt if configuration else draft.configuration
        for name, value in actor.attribution.items():
            setattr(draft, name, value)
        draft.save()
    return draft


@transaction.atomic
def draft_discard(*, actor: Actor, draft: Draft) -> None:
    _as_read(drafts_reachable(actor, grants_of(actor)), draft).delete()


def draft_send(*, actor: Actor, draft: Draft, replace_all_keys: bool = False) -> Sent:
    """Register or change the entity as the draft says, all or nothing. The draft goes."""
    grants, typed, own = grants_of(actor), Typed(**draft.typed), draft_configuration(draft)
    chosen = list(Federation.objects.filter(uid__in=typed.federations))
    with _held(draft.entity or Entity(participant=draft.participant), *chosen) as entity:
        _write_require(grants, entity)
        draft = _as_read(drafts_reachable(actor, grants), draft)
        editing = Editing(grants, entity)
        if draft.based_on != editing.digests:
            message = gettext("The entity has changed since this draft was saved. Check it again.")
            raise ValidationError(message, code=CONFLICT)
        reading = editing.read(typed, own)
        if reading.errors:
            raise ValidationError(reading.errors.errors_by_field)
        if reading.replaces_all_keys and not replace_all_keys:
            message = gettext("Keep a live key, or confirm that logins may fail.")
            raise ValidationError({"replace_all_keys": ValidationError(message, code=UNCONFIRMED)})

        if entity.pk:
            entity_amend(actor=actor, entity=entity, parts={}, name=typed.name)
        else:
            name = name_free(typed.name, reading.content.identifier)
            parts = vars(reading.content)
            entity = entity_create(actor=actor, parts=parts, operator=entity.participant, name=name)
        if own and own.identifier == reading.content.identifier:
            configurations_cache([(entity, own)])
            audit_record(actor=actor, action="entity.configuration_read", target=entity)
        draft.delete()
        return previews_send(actor, entity, reading.previews, reading.schemas, typed.note)


@contextmanager
def _held(entity: Entity, *federations: Federation) -> Iterator[Entity]:
    with entities_locked([entity] if entity.pk else [], also=federations) as current:
        yield current[0] if current else entity


def _write_require(grants: Grants, entity: Entity) -> None:
    if owner := (entity if entity.pk else entity.participant):
        change_require(grants, owner)
    else:
        raise PermissionDenied(gettext("A draft belongs to an organisation or an entity."))


def _as_read(reachable: QuerySet[Draft], draft: Draft) -> Draft:
    rows = reachable.select_for_update(of=["self"]).filter(pk=draft.pk, version=draft.version)
    if current := rows.first():
        return current
    raise _colleague_was_first()


def _room_check(reachable: QuerySet[Draft], entity: Entity) -> None:
    if entity.pk:
        if reachable.filter(entity=entity).exists():
            raise _colleague_was_first()
    elif reachable.filter(participant=entity.participant, entity=None).count() >= MAX_DRAFTS:
        message = gettext("There are %(count)d drafts already. Send or discard one first.")
        raise ValidationError(message % {"count": MAX_DRAFTS})


def _colleague_was_first() -> ValidationError:
    message = gettext("A colleague has changed this draft just now. Try again.")
    return ValidationError(message, code=CONFLICT)


def _storable_check(typed: Typed) -> None:
    for name, value in vars(typed).items():
        with blaming(name):
            json_check(value)
            secret_text_refuse(str(value))
        if name in ("keys", "metadata") and '"client_secret"' in value:
            message = gettext("Statements are public, so they cannot hold a client_secret.")
            raise ValidationError({name: message})


def name_free(name: str, identifier: str) -> str:
    """Names are unique in a tenant, and a member cannot know which are taken."""
    is_taken = Entity.objects.filter(name=name).exists()
    return f"{name} ({identifier})"[:MAX_NAME_LENGTH] if is_taken else name
