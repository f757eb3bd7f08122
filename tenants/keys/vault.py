"""Encrypts secrets at rest with the master key."""

import os

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

from tenants.keys.master_key import master_key_decode

_FORMAT = b"\x01"
_NONCE_BYTES = 12


def seal(secret: bytes, *, label: str) -> bytes:
    """AES-256-GCM. The label ties the result to one row, so that rows cannot be swapped."""
    nonce = os.urandom(_NONCE_BYTES)
    return _FORMAT + nonce + _cipher().encrypt(nonce, secret, _FORMAT + label.encode())


def unseal(sealed: bytes, *, label: str) -> bytes:
    version, nonce, body = sealed[:1], sealed[1 : 1 + _NONCE_BYTES], sealed[1 + _NONCE_BYTES :]
    try:
        return _cipher().decrypt(nonce, body, version + label.encode())
    except InvalidTag:
        raise ImproperlyConfigured(
            "The master key does not open the stored signing keys. Set PORTAL_MASTER_KEY, or "
            f"restore {settings.PORTAL_MASTER_KEY_FILE}, to the key that they were made with."
        ) from None


def _cipher() -> AESGCM:
    key = master_key_decode(settings.PORTAL_MASTER_KEY)
    if key is None:
        raise ImproperlyConfigured(
            "There is no master key. Set PORTAL_MASTER_KEY, or restore "
            f"{settings.PORTAL_MASTER_KEY_FILE}."
        )
    return AESGCM(key)
