"""Turns a change of keys that we see in a member's configuration into a request."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

from django.core.exceptions import ValidationError

from entities.models import Entity
from entities.openid.validation import Statement
from entities.services import revision_propose
from federations.locking import entities_locked
from federations.models import ChangeRequest, Registration, TrustChain
from federations.services.change_requests import revisions_request
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwk, Jwks, key_set_read
from tenants.doors.key_facts import key_fingerprint
from tenants.models import current_tenant

_CONTINUED = (
    "The entity's configuration has other keys than are approved. An approved key signed it."
)
_UNPROVEN = (
    "The entity's configuration has other keys than are approved, and no approved key signed it. "
    "Confirm the change with the member by another channel first."
)


def key_change_notice(record: TrustChain, own: Statement) -> None:
    """`own` is the member's sound configuration. It notes on the record what has been asked."""
    registration = record.registration
    approved, present = _by_fingerprint(registration.approved.jwks), _by_fingerprint(own.jwks)
    record.keys_seen = tuple(approved.keys() & {*record.keys_seen, *present})
    if approved.keys() == present.keys() or registration.entity is None:
        return
    # A key may be approved ahead of its use, so it goes only if the member had it and dropped it.
    dropped = set(record.keys_seen) - present.keys()
    kept = {} if approved.keys().isdisjoint(present) else _without(approved, dropped)
    wanted = kept | _without(present, {*kept, *_taken_out(registration)})
    if wanted and wanted.keys() not in (approved.keys(), set(record.keys_asked)):
        note = _CONTINUED if own.is_signed_by(registration.approved.jwks) else _UNPROVEN
        # A barred key is never asked for. The chain doctor shows what is wrong.
        with suppress(BadInput, ValidationError):
            jwks = key_set_read({"keys": list(wanted.values())})
            if _request_file(registration, registration.entity, jwks, note):
                record.keys_asked = tuple(wanted)


def _request_file(registration: Registration, entity: Entity, jwks: Jwks, note: str) -> bool:
    federation = registration.federation
    with entities_locked([entity], also=[federation]) as (current,):
        is_unmoved = Registration.objects.filter(pk=registration.pk, version=registration.version)
        waiting = federation.change_requests.filter(ChangeRequest.OPEN, entity=current)
        # What a person has asked for is never superseded by us.
        if not is_unmoved.exists() or waiting.exclude(route=Route.TASK).exists():
            return False
        revision = revision_propose(current, replace(registration.approved.content, jwks=jwks))
        revisions_request(Actor.system(current_tenant(), Route.TASK), federation, [revision], note)
    return True


def _taken_out(registration: Registration) -> set[str]:
    """Keys that earlier revisions had. One may have leaked, and must not be offered again."""
    approved = registration.approved
    earlier = approved.entity.revisions.filter(number__lt=approved.number)
    had = set(chain.from_iterable(earlier.values_list("fingerprints", flat=True)))
    return had.difference(approved.fingerprints)


def _by_fingerprint(jwks: Jwks | None) -> dict[str, Jwk]:
    return {key_fingerprint(key): key for key in jwks["keys"]} if jwks else {}


def _without(keys: dict[str, Jwk], fingerprints: set[str]) -> dict[str, Jwk]:
    return {name: key for name, key in keys.items() if name not in fingerprints}
