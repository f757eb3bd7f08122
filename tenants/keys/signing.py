"""The signing door. Callers name a key ring, and never hold a private key."""

import os
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django_scopes import scopes_disabled

from tenants.doors.jwks import Jwks
from tenants.doors.private_keys import PrivateKey
from tenants.keys.master_key import master_key_generate
from tenants.keys.models import Algorithm, KeyRing, SigningKey
from tenants.keys.vault import seal, unseal

# Loading an RSA key checks its primes, which takes as long as a hundred signatures.
_loaded = lru_cache(maxsize=256)(PrivateKey.from_bytes)


class Signer:
    """Signs with the key of a ring that was signing when this was made."""

    def __init__(self, ring_id: int) -> None:
        self._key = _opened(SigningKey.objects.get(ring=ring_id, signs=True))

    def sign(self, typ: str, claims: Mapping[str, Any]) -> bytes:
        return self._key.sign(typ, claims)


def public_key_set(ring_id: int) -> Jwks:
    keys = SigningKey.objects.filter(ring=ring_id).order_by("pk")
    return {"keys": list(keys.values_list("public_jwk", flat=True))}


def key_generate(algorithm: Algorithm) -> SigningKey:
    """An unsaved key. Call it before the transaction: an RSA key can take seconds."""
    private = PrivateKey.generate(algorithm.value)
    public = private.public_jwk
    key = SigningKey(kid=public["kid"], algorithm=algorithm, public_jwk=public, signs=True)
    key.sealed_private_key = seal(private.to_bytes(), label=key.resource)
    return key


def key_ring_create(first_key: SigningKey) -> KeyRing:
    first_key.ring = KeyRing.objects.create()
    first_key.save()
    return first_key.ring


def master_key_prepare() -> None:
    """Prove that the master key opens the stored keys, or make one for a new embedded portal."""
    with scopes_disabled():
        stored = SigningKey.objects.first()
    if stored:
        _opened(stored)
    elif not settings.PORTAL_MASTER_KEY:
        if settings.PORTAL_MASTER_KEY_REQUIRED:
            raise ImproperlyConfigured(
                "Set PORTAL_MASTER_KEY to 32 random bytes in base64url, and keep a copy safe."
            )
        settings.PORTAL_MASTER_KEY = master_key_generate()
        settings.PORTAL_MASTER_KEY_FILE.touch(mode=0o600)
        with settings.PORTAL_MASTER_KEY_FILE.open("w") as file:
            print(settings.PORTAL_MASTER_KEY, file=file, flush=True)
            os.fsync(file.fileno())


def _opened(key: SigningKey) -> PrivateKey:
    return _loaded(unseal(bytes(key.sealed_private_key), label=key.resource))
