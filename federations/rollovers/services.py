"""The steps of a rollover. Each publishes the new configuration in its own transaction."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils import timezone
from django.utils.translation import gettext

from federations.chains.rechecks import chains_recheck
from federations.locking import federation_locked
from federations.models import Document, Federation
from federations.publishing.documents import configuration_republish
from federations.publishing.refresh import resign_queue
from federations.rollovers.selectors import Step, next_rollover_at, step_of, steps_of
from federations.selectors.lifetimes import copies_expire_by
from federations.services.four_eyes import four_eyes_off_require
from federations.services.status import reason_read
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.doors.jwks import MAX_KEYS
from tenants.doors.key_facts import key_fingerprint
from tenants.jobs.models import Job
from tenants.keys.hsm import KeyUnavailable, hsm_key_adopt, hsm_key_generate
from tenants.keys.models import Algorithm, KeyStatus, SigningKey
from tenants.keys.signing import key_generate, key_is_at_hand, keys_read, published_keys
from tenants.notices.services import notice_compose, notices_queue
from tenants.validation import CONFLICT, UNCONFIRMED, blaming, name_check


def rollover_start(
    *,
    actor: Actor,
    federation: Federation,
    algorithm: str = "",
    in_hsm: bool | None = None,
    unattended: bool = False,
) -> SigningKey:
    """Publish a new key beside the signing one, which it is like unless told otherwise."""
    require(actor, Action.WRITE, federation)
    gate_require(actor)
    _no_rollover_require(federation)
    key = _key_like(_signing(federation), algorithm, in_hsm)
    key.is_unattended = unattended
    return _keys_add(actor, federation, [key], "federation.key_added")


def keys_import(*, actor: Actor, federation: Federation, text: str, kid: str = "") -> SigningKey:
    """Start a rollover to an existing anchor's private key.

    `kid` names a key in PEM, or picks the next one from a JWK Set, whose others become spares.
    """
    _import_require(actor, federation, kid)
    with blaming("keys"):
        keys = sorted(keys_read(text, kid=kid), key=lambda key: key.kid != kid)
    if kid and keys[0].kid != kid:
        raise ValidationError({"kid": gettext("The set has no private key with this kid.")})
    return _keys_add(actor, federation, keys, "federation.key_imported")


def hsm_key_import(
    *, actor: Actor, federation: Federation, label: str, algorithm: str, kid: str = ""
) -> SigningKey:
    """Start a rollover to a key that the HSM holds already."""
    _import_require(actor, federation, kid)
    # All tenants share the token, and a label could name another tenant's key.
    if not actor.is_deployment_operator:
        raise PermissionDenied(gettext("Only a deployment operator can name a key in the HSM."))
    with blaming("label"):
        name_check(label)
        key = hsm_key_adopt(label, Algorithm(algorithm), kid)
    return _keys_add(actor, federation, [key], "federation.key_imported")


def rollover_switch(
    *, actor: Actor, federation: Federation, early: bool = False, lease_job: bool = False
) -> Job:
    """Sign with the next key. `early` skips the wait, but not a superior that lacks the key."""
    with _keys_changing(actor, federation) as locked:
        key = locked.key_ring.keys.filter(is_next=True).first()
        if key is None:
            raise ValidationError(gettext("No rollover is under way."), code=CONFLICT)
        is_early = _safe_require(step_of(locked, key), early=early)
        _switch(locked, key)
        _audit(actor, locked, "federation.key_switched", key, early=is_early)
        return resign_queue(actor=actor, federation=locked, leased=lease_job)


def key_retire(*, actor: Actor, federation: Federation, kid: str, early: bool = False) -> None:
    """Move it to the historical keys for good. For the next key, that cancels the rollover."""
    with _keys_changing(actor, federation) as locked:
        key = _key_named(locked, kid)
        if key.signs or key.retired_at:
            raise ValidationError(
                gettext("This key is signing, or retired already."), code=CONFLICT
            )
        is_early = not key.is_next and _safe_require(step_of(locked, key), early=early)
        _retire(key, SigningKey.Reason.SUPERSEDED if is_early else None)
        _audit(actor, locked, "federation.key_retired", key, early=is_early)


def key_compromise(
    *, actor: Actor, federation: Federation, kid: str, reason: str = "", lease_job: bool = False
) -> Job | None:
    """Revoke a key at once. If it signs, the next key or a new one takes over, without any wait."""
    reason = reason_read(reason)
    with _keys_changing(actor, federation) as locked:
        key = _key_named(locked, kid)
        if key.revocation_reason == SigningKey.Reason.COMPROMISED:
            raise ValidationError(gettext("This key is revoked already."), code=CONFLICT)
        was_in_use = key.status in (KeyStatus.SIGNING, KeyStatus.FORMER)
        if key.signs:
            _switch(locked, _successor(locked, key))
            key.refresh_from_db()
        if was_in_use and key.signing_until:
            # These answer 503 until they are signed anew, and never again with this key.
            signed = locked.documents.filter(issued_at__lte=key.signing_until.timestamp())
            signed.filter(kind=Document.Kind.STATEMENT).update(expires_at=0, refresh_at=0)
        _retire(key, SigningKey.Reason.COMPROMISED)
        _audit(actor, locked, "federation.key_compromised", key, reason=reason)
        if not was_in_use:
            return None
        # Mirrors hold copies that no longer verify, and must find the new ones.
        return resign_queue(actor=actor, federation=locked, leased=lease_job, is_update=True)


def rollover_advance(actor: Actor, federation: Federation) -> None:
    """Take the step that a schedule, or an unattended rollover, has made due."""
    steps, signing = steps_of(federation), _signing(federation)
    for step in (each for each in steps if each.is_safe):
        if step.verb == "switch" and step.key.is_unattended:
            rollover_switch(actor=actor, federation=federation)
            return
        if step.key.status == KeyStatus.FORMER and signing.is_unattended:
            key_retire(actor=actor, federation=federation, kid=step.key.kid)
    due_at = next_rollover_at(federation, signing)
    if due_at and due_at <= timezone.now() and not any(each.key.is_next for each in steps):
        rollover_start(actor=actor, federation=federation, unattended=True)


@contextmanager
def _keys_changing(actor: Actor, federation: Federation) -> Iterator[Federation]:
    require(actor, Action.WRITE, federation)
    gate_require(actor)
    with federation_locked(federation) as locked:
        yield locked
        configuration_republish(locked)
        locked.superiors.update(due_at=0)
        # A federation of this tenant above us then files the request for our new keys.
        chains_recheck([locked.identifier], refetch=True)
        keys = locked.key_ring.keys.order_by("-pk")[:5]
        audience = [locked, actor.tenant]
        notices_queue([notice_compose(actor, "keys", about=locked, writers_of=audience, keys=keys)])


def _import_require(actor: Actor, federation: Federation, kid: str) -> None:
    require(actor, Action.WRITE, federation)
    # Whoever knows the private key could sign anything, with no second person.
    four_eyes_off_require(actor, Federation.objects.get(pk=federation.pk))
    if kid:
        with blaming("kid"):
            name_check(kid)


def _keys_add(
    actor: Actor, federation: Federation, keys: Sequence[SigningKey], action: str
) -> SigningKey:
    with _keys_changing(actor, federation) as locked:
        _no_rollover_require(locked)
        if published_keys(locked.key_ring_id).count() + len(keys) > MAX_KEYS:
            message = gettext("Up to %(limit)s keys are published. Retire some first.")
            raise ValidationError(message % {"limit": MAX_KEYS}, code=CONFLICT)
        held = locked.key_ring.keys.all()
        taken = {name for key in held for name in (key.kid, key_fingerprint(key.public_jwk))}
        for key in keys:
            if not taken.isdisjoint({key.kid, key_fingerprint(key.public_jwk)}):
                message = gettext("The federation has, or has had, the key %(kid)r.")
                raise ValidationError(message % {"kid": key.kid}, code=CONFLICT)
            key.ring_id, key.is_next = locked.key_ring_id, key is keys[0]
            key.safe_at = copies_expire_by(locked, timezone.now())
            key.save()
            _audit(actor, locked, action, key)
    return keys[0]


def _no_rollover_require(federation: Federation) -> None:
    if federation.key_ring.keys.filter(is_next=True).exists():
        raise ValidationError(gettext("Finish or cancel the rollover under way."), code=CONFLICT)


def _safe_require(step: Step, *, early: bool) -> bool:
    """Returns whether the step is taken early."""
    if step.safe_at is None:
        raise ValidationError(" ".join(step.obstacles), code=CONFLICT)
    if not (step.is_safe or early):
        message = gettext("This is safe from %(time)s. Until then, some logins would fail.")
        time = step.safe_at.strftime("%Y-%m-%d %H:%M:%S UTC")
        raise ValidationError(message % {"time": time}, code=UNCONFIRMED)
    return not step.is_safe


def _signing(federation: Federation) -> SigningKey:
    return federation.key_ring.keys.get(signs=True)


def _key_named(locked: Federation, kid: str) -> SigningKey:
    key = locked.key_ring.keys.filter(kid=kid).first()
    if key is None:
        raise ValidationError({"kid": gettext("The federation has no key with this kid.")})
    return key


def _key_like(model: SigningKey, algorithm: str = "", in_hsm: bool | None = None) -> SigningKey:
    # An imported key may have an algorithm that we make no keys for.
    usual = Algorithm.RS256 if model.public_jwk["kty"] == "RSA" else Algorithm.ES256
    chosen = Algorithm(
        algorithm or (model.algorithm if model.algorithm in Algorithm.values else usual)
    )
    is_for_hsm = bool(model.hsm_label) if in_hsm is None else in_hsm
    return hsm_key_generate(chosen) if is_for_hsm else key_generate(chosen)


def _successor(locked: Federation, compromised: SigningKey) -> SigningKey:
    if (key := locked.key_ring.keys.filter(is_next=True).first()) and key_is_at_hand(key):
        return key
    try:
        key = _key_like(compromised)
    except KeyUnavailable:
        key = _key_like(compromised, in_hsm=False)  # An emergency does not wait for the HSM.
    key.ring_id = locked.key_ring_id
    return key


def _switch(locked: Federation, key: SigningKey) -> None:
    now = timezone.now()
    former = locked.key_ring.keys.filter(signs=True)
    former.update(signs=False, signing_until=now, safe_at=copies_expire_by(locked, now))
    key.signs, key.is_next, key.signing_since, key.safe_at = True, False, now, None
    key.save()


def _retire(key: SigningKey, reason: SigningKey.Reason | None) -> None:
    now = timezone.now()
    key.retired_at, key.is_next, key.sealed_private_key = key.retired_at or now, False, b""
    if reason:
        key.revoked_at, key.revocation_reason = now, reason
    key.save()


def _audit(actor: Actor, locked: Federation, action: str, key: SigningKey, **more: object) -> None:
    audit_record(actor=actor, action=action, target=locked, kid=key.kid, **more)
