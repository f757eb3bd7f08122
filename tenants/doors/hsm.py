"""Keys that never leave a PKCS#11 token. Only `tenants.keys` may import this module."""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pkcs11
from cryptography.hazmat.primitives import serialization
from joserfc import jwk
from pkcs11 import MGF, Attribute, KeyType, Mechanism, ObjectClass
from pkcs11.util.ec import encode_ec_public_key, encode_named_curve_parameters
from pkcs11.util.rsa import encode_rsa_public_key

from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwk, key_set_read
from tenants.doors.private_keys import RSA_BITS, JwtSigner

_PSS = (Mechanism.SHA256, MGF.SHA256, 32)
_PIN_ERRORS = (pkcs11.PinIncorrect, pkcs11.PinInvalid, pkcs11.PinLenRange, pkcs11.PinLocked)
_UNEXPORTABLE = {Attribute.SENSITIVE: True, Attribute.EXTRACTABLE: False}


class HsmFailure(Exception):
    """The message names the cause, and never the PIN."""


class PinRefused(HsmFailure):
    pass


class Hsm:
    """One session, which threads take in turns. After a failure the next call opens another."""

    def __init__(self, *, module: str, token: str, pin: str) -> None:
        self._module, self._token, self._pin = module, token, pin
        self._lock = threading.Lock()
        self._session: Any = None
        self._keys: dict[str, Any] = {}

    def key_generate(self, label: str, algorithm: str) -> Jwk:
        options: dict[str, Any] = {"label": label, "store": True, "private_template": _UNEXPORTABLE}
        options["capabilities"] = pkcs11.MechanismFlag.SIGN | pkcs11.MechanismFlag.VERIFY
        with self._opened() as session:
            if algorithm == "ES256":
                curve = {Attribute.EC_PARAMS: encode_named_curve_parameters("secp256r1")}
                session.generate_keypair(KeyType.EC, public_template=curve, **options)
            else:
                session.generate_keypair(KeyType.RSA, RSA_BITS, **options)
        return self.public_jwk(label, algorithm)

    def public_jwk(self, label: str, algorithm: str) -> Jwk:
        """With its thumbprint as `kid`."""
        with self._opened() as session:
            key = session.get_key(ObjectClass.PUBLIC_KEY, label=label)
            kind = {KeyType.RSA: "RSA", KeyType.EC: "EC"}.get(key.key_type)
            if kind is None:
                raise BadInput("That key is neither RSA nor EC.")
            der = encode_rsa_public_key(key) if kind == "RSA" else encode_ec_public_key(key)
        pem = serialization.load_der_public_key(der).public_bytes(
            serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
        )
        public = (jwk.RSAKey if kind == "RSA" else jwk.ECKey).import_key(pem)
        named = {**public.as_dict(), "use": "sig", "alg": algorithm, "kid": public.thumbprint()}
        return key_set_read(named)["keys"][0]

    def signature(self, label: str, algorithm: str, data: bytes) -> bytes:
        with self._opened() as session:
            if label not in self._keys:
                self._keys[label] = session.get_key(ObjectClass.PRIVATE_KEY, label=label)
            sign = self._keys[label].sign
            if algorithm == "ES256":
                # Not every token can hash for ECDSA.
                return bytes(sign(hashlib.sha256(data).digest(), mechanism=Mechanism.ECDSA))
            if algorithm == "PS256":
                return bytes(
                    sign(data, mechanism=Mechanism.SHA256_RSA_PKCS_PSS, mechanism_param=_PSS)
                )
            return bytes(sign(data, mechanism=Mechanism.SHA256_RSA_PKCS))

    def login_check(self) -> None:
        """Leaves the module unloaded, since a process that forks must not hand it on."""
        with self._opened():
            self.close()

    def close(self) -> None:
        """Also unloads the module, which finds a token that has come back only as it loads."""
        self._session, self._keys = None, {}
        with suppress(pkcs11.PKCS11Error):
            pkcs11.unload(self._module)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with self._lock:
            try:
                if self._session is None:
                    token = pkcs11.lib(self._module).get_token(token_label=self._token)
                    self._session = token.open(rw=True, user_pin=self._pin)
                yield self._session
            except pkcs11.PKCS11Error as error:
                self.close()
                failure = PinRefused if isinstance(error, _PIN_ERRORS) else HsmFailure
                raise failure(f"{type(error).__name__} {error}".strip()) from None


class HsmKey(JwtSigner):
    def __init__(self, hsm: Hsm, label: str, public: Jwk) -> None:
        super().__init__(algorithm=public["alg"], kid=public["kid"])
        self._hsm, self._label = hsm, label

    def signature(self, data: bytes) -> bytes:
        return self._hsm.signature(self._label, self.algorithm, data)
