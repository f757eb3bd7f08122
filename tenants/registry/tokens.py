import hashlib
import hmac
import secrets

from django.conf import settings

MIN_TOKEN_LENGTH = 32


def registry_token_generate() -> tuple[str, str]:
    """A new token, and its hash for PORTAL_TENANTS_TOKEN_SHA256."""
    token = secrets.token_hex(32)
    return token, _hashed(token)


def is_registry_token(token: str) -> bool:
    known = [
        hmac.compare_digest(_hashed(token), each) for each in settings.PORTAL_TENANTS_TOKEN_SHA256
    ]
    return any(known) and len(token) >= MIN_TOKEN_LENGTH


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
