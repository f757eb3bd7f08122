from django.conf import settings

from tenants.access.hashing import is_known_token, secret_hash, secret_new


def registry_token_generate() -> tuple[str, str]:
    """A new token, and its hash for PORTAL_TENANTS_TOKEN_SHA256."""
    token = secret_new()
    return token, secret_hash(token)


def is_registry_token(token: str) -> bool:
    return is_known_token(token, settings.PORTAL_TENANTS_TOKEN_SHA256)
