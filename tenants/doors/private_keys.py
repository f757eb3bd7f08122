"""Makes and uses our own private keys. Only `tenants.keys` may import this module."""

import base64
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from joserfc import jwk, jws
from joserfc.errors import JoseError
from joserfc.util import urlsafe_b64encode

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.doors.jwks import SIGNATURE_ALGORITHMS, Jwk, Jwks, key_set_read

RSA_BITS = 3072
MAX_SET_KEYS = 50

_JSON = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, allow_nan=False)
_PUBLIC_MEMBERS = ("kty", "kid", "use", "alg", "n", "e", "crv", "x", "y")


class JwtSigner(ABC):
    def __init__(self, *, algorithm: str, kid: str) -> None:
        self.algorithm, self.kid = algorithm, kid
        # By `typ`, encoded. joserfc would check and encode the same header for every token.
        self._headers: dict[str, bytes] = {}

    @abstractmethod
    def signature(self, data: bytes) -> bytes: ...

    def sign(self, typ: str, claims: Mapping[str, Any]) -> bytes:
        if typ not in self._headers:
            self._headers[typ] = _segment({"typ": typ, "alg": self.algorithm, "kid": self.kid})
        signed = self._headers[typ] + b"." + _segment(claims)
        return signed + b"." + urlsafe_b64encode(self.signature(signed))


class PrivateKey(JwtSigner):
    def __init__(self, key: jwk.Key) -> None:
        if not key.alg or not key.kid:
            raise ValueError("A signing key must name its algorithm and its kid.")
        super().__init__(algorithm=key.alg, kid=key.kid)
        self._key = key
        self._algorithm = jws.JWSRegistry(algorithms=[key.alg]).get_alg(key.alg)
        self._algorithm.check_key(key)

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

    @staticmethod
    def from_pem(text: str, *, kid: str = "") -> "PrivateKey":
        """Its `kid` defaults to its thumbprint. No refusal repeats any of it."""
        try:
            is_rsa = isinstance(load_pem_private_key(text.encode(), None), rsa.RSAPrivateKey)
            key = (jwk.RSAKey if is_rsa else jwk.ECKey).import_key(text.encode())
            private = _signing_key({**key.as_dict(private=True), "kid": kid or key.thumbprint()})
        except (JoseError, UnsupportedAlgorithm, ValueError, TypeError, KeyError):
            private = None
        if private is None:
            raise BadInput("It must be a private key without a password: RSA of 2048 bits, or EC.")
        return private

    def to_bytes(self) -> bytes:
        return json.dumps(self._key.as_dict(private=True)).encode()

    @property
    def public_jwk(self) -> Jwk:
        return dict(self._key.as_dict(private=False))

    def signature(self, data: bytes) -> bytes:
        return self._algorithm.sign(data, self._key)


def _segment(value: Mapping[str, Any]) -> bytes:
    return urlsafe_b64encode(_JSON.encode(value).encode())


@dataclass(frozen=True)
class PrivateKeySet:
    signing_keys: list[PrivateKey]
    # The public parts of all its RSA and EC keys.
    public: Jwks


def private_key_set_read(text: str, *, prove: bool = True) -> PrivateKeySet:
    """Read a JWK Set given as JSON or base64. No refusal repeats any of it.

    Loading private keys is slow. Without `prove`, only the public parts are returned.
    """
    keys = _keys_in(text)
    kids = [key["kid"] for key in keys if "kid" in key]
    if not all(isinstance(kid, str) and 0 < len(kid) <= 255 for kid in kids) or len(
        set(kids)
    ) < len(kids):
        raise BadInput("Each key needs a kid of its own, of up to 255 characters.")
    asymmetric = [key for key in keys if key.get("kty") in ("RSA", "EC")]
    signing = [private for key in asymmetric if prove and (private := _signing_key(key))]
    if prove and not signing:
        raise BadInput(
            "It needs a private signing key with a kid: RSA of 2048 bits or more, or EC."
        )
    return PrivateKeySet(signing, {"keys": [_public_part(key) for key in asymmetric]})


def _keys_in(text: str) -> list[Jwk]:
    compact = "".join(text.split()).rstrip("=")
    try:
        value = json_read(
            text if compact.startswith("{") else base64.urlsafe_b64decode(compact + "==")
        )
    except ValueError:
        raise BadInput("It is not a JWK Set in JSON, base64 or base64url.") from None
    keys = value.get("keys") if isinstance(value, dict) else None
    if (
        not isinstance(keys, list)
        or len(keys) > MAX_SET_KEYS
        or not all(isinstance(key, dict) for key in keys)
    ):
        raise BadInput(f"It must be a JWK Set of up to {MAX_SET_KEYS} keys.")
    return keys


def _public_part(key: Jwk) -> Jwk:
    return {name: key[name] for name in _PUBLIC_MEMBERS if name in key}


def _signing_key(key: Jwk) -> PrivateKey | None:
    """The key, if it is sound and can sign. A set may hold others, for other purposes."""
    try:
        if "d" not in key or "sign" not in key.get("key_ops", ["sign"]):
            return None
        (public,) = key_set_read(_public_part(key))["keys"]
        usual = SIGNATURE_ALGORITHMS["RSA" if key["kty"] == "RSA" else key["crv"]][0]
        secret: Jwk = {name: key[name] for name in ("d", "p", "q", "dp", "dq", "qi") if name in key}
        private = PrivateKey(jwk.import_key({"alg": usual, **public, **secret, "use": "sig"}))
        private.sign("JWT", {})
    except (JoseError, ValueError, TypeError, KeyError):
        return None
    return private
