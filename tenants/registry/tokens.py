import hmac

from django.conf import settings

from tenants.access.hashing import secret_hash, secret_new

MIN_TOKEN_LENGTH = 32


def registry_token_generate() -> tuple[str, str]:
    """A new token, and its hash for PORTAL_TENANTS_TOKEN_SHA256."""
    token = secret_new()
    return token, secret_hash(token)


def is_registry_token(token: str) -> bool:
    known = [
        hmac.compare_digest(secret_hash(token), each)
        for each in settings.PORTAL_TENANTS_TOKEN_SHA256
    ]
    return any(known) and len(token) >= MIN_TOKEN_LENGTH
