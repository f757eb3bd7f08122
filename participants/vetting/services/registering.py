"""A factor's way from the proof of possession to its registration code, and its revocation."""

import secrets
from datetime import timedelta
from uuid import uuid4

from allauth.mfa.models import Authenticator
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils import timezone
from django.utils.translation import gettext

from participants.vetting.authority import Authority, Caller, authority_require
from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.models import Identity, Letter, SecondFactor
from participants.vetting.services.base import (
    id_free_check,
    identity_locked,
    letter_queue,
    vetting_audit,
)
from tenants.access.hashing import secret_hash
from tenants.validation import blaming

Status = SecondFactor.Status

CODE_ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789"
REMINDER_AFTER = timedelta(days=7)
# One to use, and a spare.
MIN_FACTORS_OF_ACCOUNT = 2


def possession_prove(
    *, caller: Caller, identity: Identity, external_id: str, type: str, identifier: str
) -> SecondFactor:
    """On an application's word. Such a factor never counts at the portal's own gate."""
    authority_require(caller, Authority.SELF, identity)
    return _register(caller, identity, factor_new(external_id, type, identifier))


def authenticator_register(
    *, caller: Caller, identity: Identity, authenticator: Authenticator
) -> SecondFactor:
    """For a passkey or app of the account that is signed in."""
    authority_require(caller, Authority.SELF_ALONE, identity)
    if caller.role or caller.actor.token:
        raise PermissionDenied(gettext("People do this only for themselves."))
    return _register(caller, identity, authenticator_factor_new(identity, authenticator))


def factor_new(external_id: str, type: str, identifier: str) -> SecondFactor:
    if type not in FACTOR_TYPES:
        message = gettext("The types of factor are: %(types)s.")
        raise ValidationError({"type": message % {"types": ", ".join(FACTOR_TYPES)}})
    with blaming("identifier"):
        identifier = FACTOR_TYPES[type].identifier_read(identifier)
    return SecondFactor(external_id=external_id, type=type, identifier=identifier)


def authenticator_factor_new(identity: Identity, authenticator: Authenticator) -> SecondFactor:
    if not (identity.subject and identity.subject.account_id == authenticator.user_id):
        raise PermissionDenied(gettext("This is another account's factor."))
    if authenticator.type not in FACTOR_TYPES:
        raise ValidationError(gettext("Recovery codes cannot be vetted."))
    if SecondFactor.objects.filter(authenticator=authenticator, status__in=SecondFactor.LIVE):
        raise ValidationError(gettext("This factor is registered already."))
    factor = factor_new(str(uuid4()), authenticator.type, secrets.token_hex(6))
    factor.authenticator = authenticator
    return factor


def email_verify(*, caller: Caller, identity: Identity, nonce: str) -> SecondFactor:
    authority_require(caller, Authority.SELF, identity)
    with identity_locked(identity) as current:
        unverified = current.factors.filter(status=Status.UNVERIFIED)
        factor = unverified.filter(nonce_sha256=secret_hash(nonce)).first()
        if factor is None:
            raise ValidationError(gettext("No factor of this identity awaits this confirmation."))
        if factor.has_lapsed:
            raise ValidationError(
                gettext("The time to confirm has passed. Revoke the factor, and register it again.")
            )
        _code_issue(factor)
        vetting_audit(caller, "email_verified", current, factor=factor)
    return factor


def registration_mail_send(*, caller: Caller, identity: Identity, external_id: str) -> None:
    authority_require(caller, Authority.SELF, identity)
    with identity_locked(identity) as current:
        letter_queue(factor_of(current, external_id, Status.VERIFIED), Letter.Topic.CODE)


def own_factor_revoke(*, caller: Caller, identity: Identity, external_id: str) -> None:
    authority_require(caller, Authority.SELF, identity)
    _revoke(caller, identity, external_id, "revoked")


def registrants_factor_revoke(*, caller: Caller, identity: Identity, external_id: str) -> None:
    authority_require(caller, Authority.RA, identity)
    _revoke(caller, identity, external_id, "revoked_by_ra")


def factor_of(locked: Identity, external_id: str, *statuses: Status) -> SecondFactor:
    with blaming("second_factor_id"):
        factor = locked.factors.filter(external_id=external_id).first()
        if factor is None:
            raise ValidationError(gettext("This identity has no such factor."))
        if factor.status not in statuses:
            message = gettext("The factor is %(status)s.")
            raise ValidationError(message % {"status": factor.status})
    return factor


def _register(caller: Caller, identity: Identity, factor: SecondFactor) -> SecondFactor:
    with identity_locked(identity) as current:
        id_free_check(SecondFactor, "second_factor_id", factor.external_id)
        _room_check(current, factor)
        factor.identity = current
        if current.institution.verify_email:
            factor.status, factor.nonce_sha256 = Status.UNVERIFIED, secret_hash(factor.nonce)
            factor.save()
            letter_queue(factor, Letter.Topic.VERIFY)
        else:
            _code_issue(factor)
        vetting_audit(caller, "possession_proven", current, factor=factor)
    return factor


def _room_check(locked: Identity, factor: SecondFactor) -> None:
    institution = locked.institution
    if factor.type not in (institution.allowed_second_factors or FACTOR_TYPES):
        message = gettext("%(institution)s does not allow factors of the type %(type)s.")
        raise ValidationError(message % {"institution": institution, "type": factor.type})
    live, limit = locked.factors.filter(status__in=SecondFactor.LIVE), institution.factor_limit
    if factor.authenticator_id:
        limit = max(limit, MIN_FACTORS_OF_ACCOUNT)
    elif live.filter(type=factor.type).exists():
        raise ValidationError(gettext("This identity has a factor of this type already."))
    if live.count() >= limit:
        message = gettext(
            "The limit of %(limit)d for each person is reached. Revoke a factor first."
        )
        raise ValidationError(message % {"limit": limit})


def _code_issue(factor: SecondFactor) -> None:
    factor.status, factor.nonce_sha256 = Status.VERIFIED, ""
    factor.registration_code = "".join(secrets.choice(CODE_ALPHABET) for _ in range(8))
    factor.registration_requested_at = timezone.now()
    factor.save()
    letter_queue(factor, Letter.Topic.REMINDER, after=REMINDER_AFTER)


def _revoke(caller: Caller, identity: Identity, external_id: str, action: str) -> None:
    with identity_locked(identity) as current:
        factor = factor_of(current, external_id, *SecondFactor.LIVE)
        if factor.status == Status.VETTED:
            letter_queue(factor, Letter.Topic.REVOKED)
        factor.status, factor.nonce_sha256 = Status.REVOKED, ""
        factor.save()
        vetting_audit(caller, action, current, factor=factor)
