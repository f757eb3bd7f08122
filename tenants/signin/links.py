"""The secrets in one-time links. Only their hashes are stored."""

import hashlib
import secrets


def secret_new() -> str:
    return secrets.token_hex(32)


def secret_hash(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
