"""What people tell checked public keys apart by."""

import base64
import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography import x509

from tenants.doors.jwks import Jwk, Jwks, member_bytes


@dataclass(frozen=True)
class KeySummary:
    kid: str
    kind: str
    fingerprint: str
    expires_at: datetime | None


def key_summary(key: Jwk) -> KeySummary:
    is_rsa = key["kty"] == "RSA"
    size = f"{int.from_bytes(member_bytes(key['n'])).bit_length()} bits" if is_rsa else key["crv"]
    return KeySummary(key["kid"], f"{key['kty']} {size}", key_fingerprint(key), _expiry(key))


def key_summaries(jwks: Jwks | None) -> list[KeySummary]:
    return [key_summary(key) for key in jwks["keys"]] if jwks else []


def key_fingerprints(jwks: Jwks | None) -> tuple[str, ...]:
    return tuple(map(key_fingerprint, jwks["keys"])) if jwks else ()


def key_fingerprint(key: Jwk) -> str:
    """Its RFC 7638 SHA-256 thumbprint.

    Of the numbers in their shortest spelling, so that a barred key cannot come back in another.
    """
    if key["kty"] == "RSA":
        e, n = (_encoded(member_bytes(key[name]).lstrip(b"\0")) for name in "en")
        members = f'"e":"{e}","kty":"RSA","n":"{n}"'
    else:
        members = f'"crv":"{key["crv"]}","kty":"{key["kty"]}"'
        for name in "xy" if key["kty"] == "EC" else "x":
            members += f',"{name}":"{_encoded(member_bytes(key[name]))}"'
    return _encoded(hashlib.sha256(f"{{{members}}}".encode()).digest())


def _expiry(key: Jwk) -> datetime | None:
    """The earlier of its `exp` and the end of its certificate, where either can be read."""
    ends = []
    with suppress(KeyError, TypeError, ValueError, OverflowError, OSError):
        ends.append(datetime.fromtimestamp(key["exp"], UTC))
    with suppress(LookupError, TypeError, ValueError, x509.InvalidVersion):
        certificate = x509.load_der_x509_certificate(base64.b64decode(key["x5c"][0]))
        ends.append(certificate.not_valid_after_utc)
    return min(ends, default=None)


def _encoded(raw: bytes) -> str:
    return base64.urlsafe_b64encode(raw).rstrip(b"=").decode()
