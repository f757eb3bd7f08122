"""Secrets that are shown once, and stored only as a hash. They are random, so need no salt."""

import hashlib
import secrets


def secret_new() -> str:
    return secrets.token_hex(32)


def secret_hash(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
