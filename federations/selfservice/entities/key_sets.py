"""What a key change needs to know about checked keys and configurations."""

from entities.openid.configuration import Configuration
from entities.openid.content import Content
from tenants.doors.jwks import Jwk, can_sign
from tenants.doors.jws import jws_read
from tenants.doors.key_facts import key_fingerprint

_MAX_LIFETIME_SECONDS = 3650 * 86_400


def keys_of(content: Content | None) -> dict[str, Jwk]:
    """By fingerprint."""
    keys = content.jwks["keys"] if content and content.jwks else []
    return {key_fingerprint(key): key for key in keys}


def signing_keys(content: Content | None) -> dict[str, Jwk]:
    return {name: key for name, key in keys_of(content).items() if can_sign(key)}


def lifetime_of(configuration: str) -> int:
    claims = jws_read(configuration).claims
    issued_at, expires_at = (int(claims[name]) for name in ("iat", "exp"))
    return min(max(expires_at - issued_at, 1), _MAX_LIFETIME_SECONDS)


def signer_of(own: Configuration) -> str:
    """The fingerprint of the key that signed it."""
    kid = jws_read(own.jwt).header["kid"]
    return next(key_fingerprint(key) for key in own.jwks["keys"] if key["kid"] == kid)
