"""Encrypts secrets at rest with the master key."""

import os

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

from tenants.keys.master_key import master_key_decode, master_key_generate
from tenants.models import Deployment

_FORMAT = b"\x01"
_NONCE_BYTES = 12
_PROOF_LABEL = "deployment"


def seal(secret: bytes, *, label: str) -> bytes:
    """AES-256-GCM. The label ties the result to one row, so that rows cannot be swapped."""
    # A process with the wrong key would otherwise store what no other can open.
    _master_key_prove()
    nonce = os.urandom(_NONCE_BYTES)
    return _FORMAT + nonce + _cipher().encrypt(nonce, secret, _FORMAT + label.encode())


def unseal(sealed: bytes, *, label: str) -> bytes:
    version, nonce, body = sealed[:1], sealed[1 : 1 + _NONCE_BYTES], sealed[1 + _NONCE_BYTES :]
    try:
        return _cipher().decrypt(nonce, body, version + label.encode())
    except InvalidTag:
        raise ImproperlyConfigured(
            "The master key does not open this portal's secrets. Set PORTAL_MASTER_KEY, or "
            f"restore {settings.PORTAL_MASTER_KEY_FILE}, to the key that it was set up with."
        ) from None


def master_key_proof() -> bytes:
    """What the deployment's record keeps, to recognise its master key by."""
    return seal(b"", label=_PROOF_LABEL)


def master_key_prepare() -> None:
    """Prove that the master key is the deployment's, or make one for a new embedded portal."""
    if _master_key_prove() or settings.PORTAL_MASTER_KEY:
        return
    if settings.PORTAL_MASTER_KEY_REQUIRED:
        raise ImproperlyConfigured(
            "Set PORTAL_MASTER_KEY to 32 random bytes in base64url, and keep a copy safe."
        )
    settings.PORTAL_MASTER_KEY = master_key_generate()
    settings.PORTAL_MASTER_KEY_FILE.touch(mode=0o600)
    with settings.PORTAL_MASTER_KEY_FILE.open("w") as file:
        print(settings.PORTAL_MASTER_KEY, file=file, flush=True)
        os.fsync(file.fileno())


def _master_key_prove() -> bool:
    """False before the first run, when there is nothing to prove it against."""
    proof = Deployment.objects.values_list("master_key_proof", flat=True).first()
    if proof is not None:
        unseal(bytes(proof), label=_PROOF_LABEL)
    return proof is not None


def _cipher() -> AESGCM:
    key = master_key_decode(settings.PORTAL_MASTER_KEY)
    if key is None:
        raise ImproperlyConfigured(
            "There is no master key. Set PORTAL_MASTER_KEY, or restore "
            f"{settings.PORTAL_MASTER_KEY_FILE}."
        )
    return AESGCM(key)
