"""X.509 certificates, which in SAML only carry a key: no chain and no date decides trust."""

import base64
import binascii
import hashlib
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, cast

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import NameOID
from joserfc.util import int_to_base64, urlsafe_b64encode

from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwk, member_bytes, secrets_refuse
from tenants.doors.key_facts import key_fingerprint
from tenants.doors.translation import gettext

LIFETIME = timedelta(days=20 * 365)

_PEM = re.compile(r"-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----")
_CURVES = {"secp256r1": "P-256", "secp384r1": "P-384", "secp521r1": "P-521"}

# Hundreds of real entities have such a one, and their partners accept it.
warnings.filterwarnings("ignore", "Parsed a serial number which wasn't positive")


@dataclass(frozen=True)
class Certificate:
    der: bytes
    key_type: str
    bits: int
    # As `key_fingerprint` gives it for the same key as a JWK, so that one bar covers both.
    key_fingerprint: str
    starts_at: datetime
    ends_at: datetime

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.der).hexdigest()

    @property
    def fingerprint(self) -> str:
        """The digest, as `openssl x509 -fingerprint -sha256` prints it."""
        return bytes.fromhex(self.digest).hex(":").upper()

    @property
    def kind(self) -> str:
        return f"{self.key_type} {self.bits}"

    @property
    def is_weak(self) -> bool:
        return self.bits < (256 if self.key_type == "EC" else 2048)

    @property
    def base64(self) -> str:
        return base64.b64encode(self.der).decode()

    @property
    def pem(self) -> str:
        body = "\n".join(re.findall(".{1,64}", self.base64))
        return f"-----BEGIN CERTIFICATE-----\n{body}\n-----END CERTIFICATE-----\n"

    def __str__(self) -> str:
        days = f"{self.starts_at.date()} \N{EN DASH} {self.ends_at.date()}"
        return f"SHA-256 {self.fingerprint} ({self.kind}, {days})"


@lru_cache(maxsize=2048)
def certificate_load(der: bytes) -> Certificate:
    try:
        loaded = x509.load_der_x509_certificate(der)
        dates = loaded.not_valid_before_utc, loaded.not_valid_after_utc
        return Certificate(der, *_key_facts(loaded.public_key()), *dates)
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise _unreadable() from None


def certificate_decode(text: str) -> Certificate:
    """From base64, as XML holds it."""
    try:
        return certificate_load(base64.b64decode("".join(text.split()), validate=True))
    except (binascii.Error, ValueError):
        raise _unreadable() from None


def certificates_read(text: str) -> list[Certificate]:
    """One or more in PEM, or one as bare base64."""
    secrets_refuse(text)
    return [certificate_decode(each) for each in _PEM.findall(text) or [text]]


def certificate_make(public: Jwk, sign: Callable[[bytes], bytes], *, name: str) -> Certificate:
    """A self-signed one for an RS256 key, which `sign` uses wherever it is kept."""
    e, n = (int.from_bytes(member_bytes(public[member])) for member in "en")
    common_name = name.encode()[:64].decode(errors="ignore")
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(
        issuer_name=subject,
        subject_name=subject,
        public_key=rsa.RSAPublicNumbers(e, n).public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),
        not_valid_after=now + LIFETIME,
    )
    made = builder.sign(cast(rsa.RSAPrivateKey, _DistantKey(sign)), hashes.SHA256())
    return certificate_load(made.public_bytes(serialization.Encoding.DER))


@rsa.RSAPrivateKey.register
class _DistantKey:
    def __init__(self, sign: Callable[[bytes], bytes]) -> None:
        self._sign = sign

    def sign(self, data: bytes, *_padding_and_hash: Any) -> bytes:
        return self._sign(data)


def _key_facts(key: Any) -> tuple[str, int, str]:
    if isinstance(key, rsa.RSAPublicKey):
        numbers = key.public_numbers()
        members = {"kty": "RSA", "e": int_to_base64(numbers.e), "n": int_to_base64(numbers.n)}
    elif isinstance(key, ec.EllipticCurvePublicKey):
        point, size = key.public_numbers(), (key.key_size + 7) // 8
        x, y = (urlsafe_b64encode(each.to_bytes(size)).decode() for each in (point.x, point.y))
        members = {"kty": "EC", "crv": _CURVES.get(key.curve.name, key.curve.name), "x": x, "y": y}
    else:
        raise _unreadable()
    return members["kty"], key.key_size, key_fingerprint(members)


def _unreadable() -> BadInput:
    message = gettext("This is not an X.509 certificate with an RSA or EC key.")
    return BadInput(message, code="bad_certificate")
