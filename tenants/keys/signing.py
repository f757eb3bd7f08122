"""The signing door. Callers name a key ring, and never hold a private key."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from tenants.doors.jwks import Jwks
from tenants.doors.private_keys import PrivateKey
from tenants.keys.models import Algorithm, KeyRing, SigningKey
from tenants.keys.vault import seal, unseal

# Loading an RSA key checks its primes, which takes as long as a hundred signatures.
_loaded = lru_cache(maxsize=256)(PrivateKey.from_bytes)


class Signer:
    """Signs with the key of a ring that was signing when this was made."""

    def __init__(self, ring_id: int) -> None:
        key = SigningKey.objects.get(ring=ring_id, signs=True)
        self._key = _loaded(unseal(bytes(key.sealed_private_key), label=key.resource))

    def sign(self, typ: str, claims: Mapping[str, Any]) -> bytes:
        return self._key.sign(typ, claims)


def public_key_set(ring_id: int) -> Jwks:
    keys = SigningKey.objects.filter(ring=ring_id).order_by("pk")
    return {"keys": list(keys.values_list("public_jwk", flat=True))}


def key_generate(algorithm: Algorithm) -> SigningKey:
    """An unsaved key. Call it before the transaction: an RSA key can take seconds."""
    return key_sealed(PrivateKey.generate(algorithm.value))


def key_sealed(private: PrivateKey) -> SigningKey:
    public = private.public_jwk
    key = SigningKey(kid=public["kid"], algorithm=public["alg"], public_jwk=public, signs=False)
    key.sealed_private_key = seal(private.to_bytes(), label=key.resource)
    return key


def key_ring_create(keys: Sequence[SigningKey]) -> KeyRing:
    """Store unsaved keys as a ring, in which the first one signs."""
    ring = KeyRing.objects.create()
    for key in keys:
        key.ring, key.signs = ring, key is keys[0]
        key.save()
    return ring
