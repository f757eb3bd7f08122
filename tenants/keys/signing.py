"""The signing door. Callers name a key ring, and never hold a private key."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from django.db.models import Exists, QuerySet

from tenants.doors.certificates import Certificate, certificate_load, certificate_make
from tenants.doors.hsm import HsmFailure, HsmKey
from tenants.doors.jwks import Jwks
from tenants.doors.private_keys import JwtSigner, PrivateKey, private_key_set_read
from tenants.keys.holds import SigningHeld, restores_held
from tenants.keys.hsm import KeyUnavailable, hsm, hsm_failures_explained, hsm_refusal
from tenants.keys.models import Algorithm, KeyRing, SigningKey
from tenants.keys.vault import seal, unseal

# Loading an RSA key checks its primes, which takes as long as a hundred signatures.
_loaded = lru_cache(maxsize=256)(PrivateKey.from_bytes)


class Signer:
    """Signs with the key of a ring that was signing when this was made."""

    def __init__(self, ring_id: int) -> None:
        keys = SigningKey.objects.annotate(is_held=Exists(restores_held()))
        key = keys.get(ring=ring_id, signs=True)
        self.kid, self._is_held = key.kid, key.is_held
        self._record, self._key = key, _private(key)

    @property
    def certificate(self) -> Certificate:
        return certificate_of(self._record)

    def signature(self, data: bytes) -> bytes:
        if self._is_held:
            raise SigningHeld
        with hsm_failures_explained():
            return self._key.signature(data)

    def sign(self, typ: str, claims: Mapping[str, Any]) -> bytes:
        if self._is_held:
            raise SigningHeld
        try:
            return self._key.sign(typ, claims)
        except HsmFailure as failure:
            raise hsm_refusal(failure) from None


def key_is_at_hand(key: SigningKey) -> bool:
    """False while the HSM that holds it is away."""
    try:
        _private(key).sign("JWT", {})
    except (HsmFailure, KeyUnavailable):
        return False
    return True


def _private(key: SigningKey) -> JwtSigner:
    if key.hsm_label:
        return HsmKey(hsm(), key.hsm_label, key.public_jwk)
    return _loaded(unseal(bytes(key.sealed_private_key), label=key.resource))


def published_keys(ring_id: int) -> QuerySet[SigningKey]:
    return SigningKey.objects.filter(ring=ring_id, retired_at=None).order_by("pk")


def public_key_set(ring_id: int) -> Jwks:
    return {"keys": list(published_keys(ring_id).values_list("public_jwk", flat=True))}


def key_generate(algorithm: Algorithm) -> SigningKey:
    """An unsaved key. Call it before the transaction: an RSA key can take seconds."""
    return key_sealed(PrivateKey.generate(algorithm.value))


def key_certify(key: SigningKey, *, name: str) -> SigningKey:
    """Give an unsaved RS256 key a self-signed certificate."""
    with hsm_failures_explained():
        key.certificate = certificate_make(key.public_jwk, _private(key).signature, name=name).der
    return key


def certificate_of(key: SigningKey) -> Certificate:
    return certificate_load(bytes(key.certificate))


def keys_read(text: str, *, kid: str = "") -> list[SigningKey]:
    """Unsaved keys, from a private JWK Set or from one key in PEM, which `kid` may name."""
    if "-----BEGIN" in text:
        return [key_sealed(PrivateKey.from_pem(text, kid=kid))]
    return [key_sealed(key) for key in private_key_set_read(text).signing_keys]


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
