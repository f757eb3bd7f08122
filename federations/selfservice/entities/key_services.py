"""The steps of a key change, each taken in all of an entity's federations at once."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from entities.models import Entity
from entities.openid.content import Content
from federations.locking import entities_locked
from federations.selectors.access import change_require
from federations.selfservice.entities.key_change import (
    KEY_SWITCH_DECLARED,
    KEYS_SEEN,
    Sighting,
    Step,
    asked_or_live,
    key_change_of,
    sightings_of,
)
from federations.selfservice.entities.key_sets import keys_of, lifetime_of, signer_of, signing_keys
from federations.selfservice.entities.previews import Preview, preview_of
from federations.selfservice.entities.sending import Sent, previews_send
from federations.selfservice.entities.standings import (
    Standing,
    configuration_last_read,
    entity_standings,
)
from federations.services.entities import entity_configuration_reread
from tenants.access.actors import Actor
from tenants.access.rules import grants_of
from tenants.audit.services import audit_record
from tenants.doors.jwks import Jwk, Jwks, key_set_read
from tenants.doors.key_facts import key_fingerprints
from tenants.validation import UNCONFIRMED, blaming


def configuration_check(*, actor: Actor, entity: Entity) -> None:
    """Fetch the entity's configuration, and note when its keys were first seen like this."""
    entity_configuration_reread(actor=actor, entity=entity)
    if own := configuration_last_read(entity):
        seen: dict[str, Any] = {
            "keys": sorted(key_fingerprints(own.jwks)),
            "signed_with": signer_of(own),
            "lifetime_seconds": lifetime_of(own.jwt),
        }
        with transaction.atomic():
            last = next(iter(sightings_of([entity])[entity.resource]), None)
            if last is None or last != Sighting(last.at, **seen):
                audit_record(actor=actor, action=KEYS_SEEN, target=entity, **seen)


def key_switch_declare(*, actor: Actor, entity: Entity) -> None:
    """Take the member's word that the entity now signs with the new key."""
    with _held(actor, entity) as current:
        change = key_change_of(current)
        if change.switch_from is None:
            raise ValidationError(gettext("Not every federation has published a new key yet."))
        if change.switched_at is None:
            audit_record(
                actor=actor,
                action=KEY_SWITCH_DECLARED,
                target=current,
                keys=sorted(change.new_keys),
                signed_with=min(change.new_keys),
                lifetime_seconds=change.own_lifetime_seconds,
            )


def keys_add(*, actor: Actor, entity: Entity, jwks: Jwks) -> Sent:
    """Put these keys beside the present ones, wherever they are missing."""
    with _held(actor, entity) as current:
        previews = [
            _with_keys(standing, content, keys_of(content) | added)
            for standing, content in _contents(current)
            if (added := _without(_by_fingerprint(jwks), keys_of(content)))
        ]
        if not previews:
            message = gettext("There is no new key in this. Add one in your software first.")
            raise ValidationError({"keys": message})
        note = gettext("Key change: this adds the new key beside the old one.")
        return previews_send(actor, current, previews, None, note)


def keys_remove(
    *, actor: Actor, entity: Entity, fingerprints: Collection[str], confirmed: bool = False
) -> Sent:
    """Unless that is `confirmed`, only old keys go, and only once it is safe."""
    with _held(actor, entity) as current:
        previews = []
        for standing, content in _contents(current):
            if keys_of(content).keys() & set(fingerprints):
                # A key that only waits for review might yet be turned down.
                for each in filter(signing_keys, (standing.live, content)):
                    _signing_key_require(standing, _without(signing_keys(each), fingerprints))
                remaining = _without(keys_of(content), fingerprints)
                previews.append(_with_keys(standing, content, remaining))
        change = key_change_of(current)
        is_safe = change.step == Step.REMOVE and change.old_keys.keys() >= set(fingerprints)
        if previews and not (is_safe or confirmed):
            message = gettext("Partners may still need this key. Wait, or confirm the risk.")
            raise ValidationError({"confirmed": ValidationError(message, code=UNCONFIRMED)})
        return previews_send(actor, current, previews, None, gettext("Key change: removing a key."))


def leaked_keys_replace(
    *, actor: Actor, entity: Entity, fingerprints: Collection[str], jwks: Jwks | None
) -> Sent:
    """Drop keys without waiting. It asks for nothing else, so that nothing else can delay it."""
    with _held(actor, entity) as current:
        previews = []
        for standing, asked in _contents(current):
            if (keys_of(asked) | keys_of(standing.live)).keys() & set(fingerprints):
                content = standing.live or asked
                keys = _without(keys_of(content) | _by_fingerprint(jwks), fingerprints)
                _signing_key_require(standing, signing_keys(_keyed(content, keys)))
                previews.append(_with_keys(standing, content, keys))
        note = gettext("Urgent: these keys are reported as leaked: %(keys)s")
        note %= {"keys": ", ".join(sorted(fingerprints))}
        return previews_send(actor, current, previews, None, note)


@contextmanager
def _held(actor: Actor, entity: Entity) -> Iterator[Entity]:
    with entities_locked([entity]) as (current,):
        change_require(grants_of(actor), current)
        yield current


def _contents(entity: Entity) -> list[tuple[Standing, Content]]:
    """Each federation keeps the rest of what it has, or is being asked for."""
    pairs = ((each, asked_or_live(each)) for each in entity_standings(entity))
    return [(standing, content) for standing, content in pairs if content]


def _with_keys(standing: Standing, content: Content, keys: Mapping[str, Jwk]) -> Preview:
    changed = _keyed(content, keys)
    with blaming("keys"):
        key_set_read(changed.jwks)
    return preview_of(standing, changed)


def _signing_key_require(standing: Standing, remaining: Mapping[str, Jwk]) -> None:
    if not remaining:
        message = gettext(
            "This would remove the last signing key in %(federation)s. It needs a new key first."
        )
        raise ValidationError({"fingerprints": message % {"federation": standing.federation}})


def _keyed(content: Content, keys: Mapping[str, Jwk]) -> Content:
    return replace(content, jwks={"keys": list(keys.values())})


def _by_fingerprint(jwks: Jwks | None) -> dict[str, Jwk]:
    with blaming("keys"):
        return keys_of(Content("", key_set_read(jwks))) if jwks else {}


def _without(keys: Mapping[str, Jwk], fingerprints: Iterable[str]) -> dict[str, Jwk]:
    gone = set(fingerprints)
    return {name: key for name, key in keys.items() if name not in gone}
