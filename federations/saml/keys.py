"""The rollover of the SAML signing certificate. Consumers pin it by hand, so each step waits."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from entities.models import Entity
from federations.locking import federation_locked
from federations.models import Federation, FeedEdition, Registration
from federations.saml.refresh import entries_outdate
from federations.saml.setup import feeds_in_use, saml_ensure, saml_settings_of
from federations.selectors.lifetimes import longer_validities, saml_copies_expire_by
from federations.services.announcements import records_announce
from federations.services.four_eyes import four_eyes_off_require
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.doors.certificates import Certificate, certificates_read
from tenants.doors.errors import BadInput
from tenants.doors.key_facts import key_fingerprint
from tenants.keys.hsm import hsm_key_adopt, hsm_key_generate
from tenants.keys.models import Algorithm, SigningKey
from tenants.keys.signing import certificate_of, key_certify, key_generate, keys_read
from tenants.validation import CONFLICT, UNCONFIRMED, blaming, name_check

# How long members have to pin the next certificate.
NOTICE = timedelta(days=30)


def saml_keys_of(federation: Federation) -> QuerySet[SigningKey]:
    """The newest first."""
    ring = Federation.objects.filter(pk=federation.pk).values("saml__key_ring")
    return SigningKey.objects.filter(ring__in=ring).order_by("-pk")


def certificate_rollover_start(
    *, actor: Actor, federation: Federation, in_hsm: bool | None = None
) -> SigningKey:
    """Publish the next certificate, and tell the members. Its key is kept as the present one is."""
    require(actor, Action.WRITE, federation)
    gate_require(actor)
    _no_rollover_require(federation)
    if in_hsm is None:
        in_hsm = saml_keys_of(federation).filter(signs=True).exclude(hsm_label="").exists()
    key = hsm_key_generate(Algorithm.RS256) if in_hsm else key_generate(Algorithm.RS256)
    return _add(actor, federation, key_certify(key, name=federation.name))


def certificate_import(
    *,
    actor: Actor,
    federation: Federation,
    certificate: str,
    private_key: str = "",
    hsm_label: str = "",
) -> SigningKey:
    """Take over the old system's key, in PEM or in the HSM, with its pinned certificate."""
    require(actor, Action.WRITE, federation)
    gate_require(actor)
    # Whoever knows the private key could sign anything, with no second person.
    four_eyes_off_require(actor, Federation.objects.get(pk=federation.pk))
    with blaming("certificate"):
        pinned = certificates_read(certificate)[0]
    key = _hsm_key(actor, hsm_label) if hsm_label else _pem_key(private_key)
    with blaming("certificate"):
        _pair_check(key, pinned)
    key.certificate = pinned.der
    return _add(actor, federation, key)


def certificate_switch(*, actor: Actor, federation: Federation, early: bool = False) -> None:
    """Sign with the next key. Consumers that have not pinned it then stop taking updates."""
    with _changing(actor, federation) as locked:
        key = saml_keys_of(locked).filter(is_next=True).first()
        if key is None:
            raise ValidationError(gettext("No rollover is under way."), code=CONFLICT)
        is_early = _safe_require(key, early=early)
        _switch(locked, key)
        _tell(actor, locked, "switched", key, early=is_early)


def certificate_retire(
    *, actor: Actor, federation: Federation, kid: str, early: bool = False
) -> None:
    """Destroy a former key, or cancel the rollover. Nothing that it signed is served after this."""
    with _changing(actor, federation) as locked:
        key = saml_keys_of(locked).filter(kid=kid, signs=False, retired_at=None).first()
        if key is None:
            raise ValidationError({"kid": gettext("No next or former key has this kid.")})
        is_early = not key.is_next and _safe_require(key, early=early)
        key.retired_at, key.is_next, key.sealed_private_key = timezone.now(), False, b""
        key.save()
        locked.saml_entries.filter(kid=kid).update(expires_at=0, refresh_at=0)
        FeedEdition.objects.filter(feed__federation=locked, kid=kid).update(expires_at=0)
        _tell(actor, locked, "retired", key, early=is_early)


@contextmanager
def _changing(actor: Actor, federation: Federation) -> Iterator[Federation]:
    require(actor, Action.WRITE, federation)
    gate_require(actor)
    with federation_locked(federation) as locked:
        yield locked


def _add(actor: Actor, federation: Federation, key: SigningKey) -> SigningKey:
    """Until something has been signed, nobody has pinned a key, and this one signs at once."""
    with _changing(actor, federation) as locked:
        _no_rollover_require(locked)
        if saml_keys_of(locked).filter(kid=key.kid).exists():
            message = gettext("The federation has, or has had, the key %(kid)r.")
            raise ValidationError(message % {"kid": key.kid}, code=CONFLICT)
        if (settings := saml_settings_of(locked)) is None:
            saml_ensure(locked, key=key)
        else:
            key.ring_id, key.is_next = settings.key_ring_id, True
            key.safe_at = timezone.now() + NOTICE
            key.save()
            if not feeds_in_use(locked).exists():
                _switch(locked, key)
        _tell(actor, locked, "added", key)
    return key


def _switch(locked: Federation, key: SigningKey) -> None:
    now, settings = timezone.now(), saml_ensure(locked)
    former = saml_keys_of(locked).filter(signs=True)
    safe_at = saml_copies_expire_by(settings, now, longer_validities(settings))
    former.update(signs=False, signing_until=now, safe_at=safe_at)
    key.signs, key.is_next, key.signing_since, key.safe_at = True, False, now, None
    key.save()
    entries_outdate(locked)


def _tell(actor: Actor, locked: Federation, step: str, key: SigningKey, **more: Any) -> None:
    certificate = certificate_of(key)
    details = {"kid": key.kid, "fingerprint": certificate.fingerprint, **more}
    audit_record(actor=actor, action=f"federation.certificate_{step}", target=locked, **details)
    held = locked.registrations.filter(status__in=Registration.ADMITTED, saml_id__isnull=False)
    entities = Entity.objects.filter(pk__in=held.values("entity"))
    facts: dict[str, Any] = {"step": step, "key": key, "certificate": certificate}
    records_announce(actor, "certificate", locked, entities, contact_roles=["technical"], **facts)


def _safe_require(key: SigningKey, *, early: bool) -> bool:
    """Returns whether the step is taken early."""
    if key.safe_at is None or key.safe_at <= timezone.now():
        return False
    if not early:
        message = gettext("This is safe from %(time)s. Until then, some logins would fail.")
        time = key.safe_at.strftime("%Y-%m-%d %H:%M:%S UTC")
        raise ValidationError(message % {"time": time}, code=UNCONFIRMED)
    return True


def _no_rollover_require(federation: Federation) -> None:
    if saml_keys_of(federation).filter(is_next=True).exists():
        raise ValidationError(gettext("Finish or cancel the rollover under way."), code=CONFLICT)


def _pem_key(text: str) -> SigningKey:
    with blaming("private_key"):
        if "-----BEGIN" not in text:
            raise BadInput(gettext("Give the private key in PEM, without a password."))
        return keys_read(text)[0]


def _hsm_key(actor: Actor, label: str) -> SigningKey:
    # All tenants share the token, and a label could name another tenant's key.
    if not actor.is_deployment_operator:
        raise PermissionDenied(gettext("Only a deployment operator can name a key in the HSM."))
    with blaming("hsm_label"):
        name_check(label)
        return hsm_key_adopt(label, Algorithm.RS256)


def _pair_check(key: SigningKey, certificate: Certificate) -> None:
    if key_fingerprint(key.public_jwk) != certificate.key_fingerprint:
        raise BadInput(gettext("This certificate is for another key."))
    if key.algorithm != Algorithm.RS256:
        raise BadInput(gettext("SAML is signed with RSA keys only."))
