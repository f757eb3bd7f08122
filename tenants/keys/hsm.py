"""The deployment's PKCS#11 token, as a home for signing keys."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured, ValidationError
from django.utils.translation import gettext

from tenants.doors.hsm import Hsm, HsmFailure, HsmKey, PinRefused
from tenants.doors.jws import jws_read, jws_verify
from tenants.keys.models import Algorithm, SigningKey

logger = logging.getLogger(__name__)

_hsm_at = cache(Hsm)


class KeyUnavailable(ValidationError):
    """Nothing can be signed just now. As a refusal, it reaches every form, API and command."""


def has_hsm() -> bool:
    return bool(settings.PORTAL_PKCS11_MODULE)


def hsm() -> Hsm:
    if not has_hsm():
        raise KeyUnavailable(gettext("No HSM is set up. Set PORTAL_PKCS11_MODULE."))
    return _hsm_at(
        module=settings.PORTAL_PKCS11_MODULE,
        token=settings.PORTAL_PKCS11_TOKEN,
        pin=settings.PORTAL_PKCS11_PIN,
    )


def hsm_pin_check() -> None:
    """Retrying a wrong PIN would lock the token. One that is away is no reason not to serve."""
    if not has_hsm():
        return
    if not (settings.PORTAL_PKCS11_TOKEN and settings.PORTAL_PKCS11_PIN):
        raise ImproperlyConfigured(
            "With PORTAL_PKCS11_MODULE, set PORTAL_PKCS11_TOKEN and PORTAL_PKCS11_PIN too."
        )
    try:
        hsm().login_check()
    except PinRefused as failure:
        raise ImproperlyConfigured(f"The HSM refuses PORTAL_PKCS11_PIN: {failure}.") from None
    except HsmFailure as failure:
        logger.warning("The HSM is away, and its keys sign nothing until it is back: %s", failure)


@contextmanager
def hsm_failures_explained() -> Iterator[None]:
    try:
        yield
    except HsmFailure as failure:
        raise hsm_refusal(failure) from None


def hsm_refusal(failure: HsmFailure) -> KeyUnavailable:
    return KeyUnavailable(gettext("The HSM failed: %(cause)s.") % {"cause": failure})


def hsm_key_generate(algorithm: Algorithm) -> SigningKey:
    """An unsaved key."""
    key = SigningKey(algorithm=algorithm.value, signs=False)
    key.hsm_label = f"federation-portal-{key.uid}"
    with hsm_failures_explained():
        key.public_jwk = hsm().key_generate(key.hsm_label, algorithm.value)
    key.kid = key.public_jwk["kid"]
    return key


def hsm_key_adopt(label: str, algorithm: Algorithm, kid: str = "") -> SigningKey:
    """An unsaved key for a pair that the token holds already, proved by a signature."""
    with hsm_failures_explained():
        public = hsm().public_jwk(label, algorithm.value) | ({"kid": kid} if kid else {})
        proof = HsmKey(hsm(), label, public).sign("JWT", {})
    jws_verify(jws_read(proof.decode()), {"keys": [public]})
    return SigningKey(
        kid=public["kid"], algorithm=public["alg"], public_jwk=public, hsm_label=label, signs=False
    )
