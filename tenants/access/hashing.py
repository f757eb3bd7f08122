"""Secrets that are shown once, and stored only as a hash. They are random, so need no salt."""

import hashlib
import hmac
import secrets
from collections.abc import Iterable

MIN_TOKEN_LENGTH = 32


def secret_new() -> str:
    return secrets.token_hex(32)


def secret_hash(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def is_known_token(token: str, hashes: Iterable[str]) -> bool:
    """For the tokens whose hashes a setting holds. An operator may have chosen a weak one."""
    known = [hmac.compare_digest(secret_hash(token), each) for each in hashes]
    return any(known) and len(token) >= MIN_TOKEN_LENGTH
