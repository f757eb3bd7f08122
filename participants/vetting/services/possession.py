"""Vetting at the portal's own desk, where the holder proves possession on the RA's browser.

A challenge and a proof lie in the shared cache, under the factor and the RA. allauth's sign-in
flows are not used, since they would take the holder's factor for the RA's.
"""

from typing import Any

from allauth.mfa.models import Authenticator
from allauth.mfa.webauthn.internal.auth import get_server
from django.core.cache import cache
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext

from participants.vetting.authority import Authority, Caller, authority_require
from participants.vetting.models import SecondFactor
from participants.vetting.services.vetting import factor_vet

CHALLENGE_SECONDS = 300
PROOF_SECONDS = 600


def passkey_challenge(*, caller: Caller, factor: SecondFactor) -> dict[str, Any]:
    """The browser's options for an assertion by this one credential."""
    options, state = get_server().authenticate_begin([_credential_of(caller, factor)])
    cache.set(_key("challenge", caller, factor), state, CHALLENGE_SECONDS)
    return dict(options)


def passkey_possession_prove(*, caller: Caller, factor: SecondFactor, assertion: Any) -> None:
    credential, key = _credential_of(caller, factor), _key("challenge", caller, factor)
    state = cache.get(key)
    if not (state and cache.delete(key)):
        raise ValidationError(gettext("That took too long. Try again."))
    try:
        get_server().authenticate_complete(state, [credential], assertion)
    except ValueError:
        raise ValidationError(gettext("That is not the passkey which was registered.")) from None
    cache.set(_key("proof", caller, factor), True, PROOF_SECONDS)


def code_possession_prove(*, caller: Caller, factor: SecondFactor, code: str) -> None:
    """The code is spent for signing in too, so the RA gains nothing by seeing it."""
    if not _authenticator_of(caller, factor, Authenticator.Type.TOTP).wrap().validate_code(code):
        raise ValidationError(
            {"code": gettext("This code is wrong, or has been used. Wait for the next one.")}
        )
    cache.set(_key("proof", caller, factor), True, PROOF_SECONDS)


def is_possession_proved(caller: Caller, factor: SecondFactor) -> bool:
    return bool(cache.get(_key("proof", caller, factor)))


@transaction.atomic
def factor_vet_at_desk(
    *, caller: Caller, factor: SecondFactor, document_number: str, identity_verified: bool
) -> None:
    """It spends the proof. The cache is a table, so a refusal gives the proof back.

    The portal cannot check a factor that an application proved, so that counts as skipping.
    """
    is_checkable = factor.authenticator_id is not None
    if is_checkable and not (
        is_possession_proved(caller, factor) and cache.delete(_key("proof", caller, factor))
    ):
        raise ValidationError(gettext("Have the person prove that they hold the factor, first."))
    factor_vet(
        caller=caller,
        identity=factor.identity,
        external_id=factor.external_id,
        type=factor.type,
        identifier=factor.identifier,
        registration_code=factor.registration_code,
        document_number=document_number,
        identity_verified=identity_verified,
        possession_skipped=not is_checkable,
    )


def _authenticator_of(caller: Caller, factor: SecondFactor, type: str) -> Authenticator:
    authority_require(caller, Authority.RA, factor.identity)
    if factor.authenticator is None or factor.authenticator.type != type:
        raise ValidationError(gettext("This factor is not proved in that way."))
    return factor.authenticator


def _credential_of(caller: Caller, factor: SecondFactor) -> Any:
    passkey = _authenticator_of(caller, factor, Authenticator.Type.WEBAUTHN)
    return passkey.wrap().authenticator_data.credential_data


def _key(kind: str, caller: Caller, factor: SecondFactor) -> str:
    if caller.identity is None:
        raise PermissionDenied(gettext("This needs an actor with an identity."))
    return f"vetting.{kind}:{factor.uid}:{caller.identity.uid}"
