"""Makes and uses our own private keys. Only `tenants.keys` may import this module."""

import json
from collections.abc import Mapping
from typing import Any, Self

from joserfc import jwk, jws

from tenants.doors.jwks import Jwk

RSA_BITS = 3072


class PrivateKey:
    def __init__(self, key: jwk.Key) -> None:
        if not key.alg or not key.kid:
            raise ValueError("A signing key must name its algorithm and its kid.")
        self._key = key
        self._header = {"alg": key.alg, "kid": key.kid}
        self._registry = jws.JWSRegistry(algorithms=[key.alg])

    @classmethod
    def generate(cls, algorithm: str) -> Self:
        """A new key, with its thumbprint as `kid`."""
        parameters: jwk.KeyParameters = {"use": "sig", "alg": algorithm}
        if algorithm == "ES256":
            return cls(jwk.ECKey.generate_key("P-256", parameters, auto_kid=True))
        if algorithm in ("RS256", "PS256"):
            return cls(jwk.RSAKey.generate_key(RSA_BITS, parameters, auto_kid=True))
        raise ValueError(f"There are no keys for the algorithm {algorithm!r}.")

    @classmethod
    def from_bytes(cls, secret: bytes) -> Self:
        return cls(jwk.import_key(json.loads(secret)))

    def to_bytes(self) -> bytes:
        return json.dumps(self._key.as_dict(private=True)).encode()

    @property
    def public_jwk(self) -> Jwk:
        return dict(self._key.as_dict(private=False))

    def sign(self, typ: str, claims: Mapping[str, Any]) -> bytes:
        payload = json.dumps(claims, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
        header = {"typ": typ, **self._header}
        return jws.serialize_compact(header, payload, self._key, registry=self._registry).encode()
