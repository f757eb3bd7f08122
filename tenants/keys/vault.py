"""Encrypts secrets at rest with the master key."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

from tenants.keys.master_key import master_key_decode, master_key_generate
from tenants.models import Deployment

PROOF_LABEL = "deployment"
# In place of the proof, until a restore has finished.
UNFINISHED_RESTORE = b""

_FORMAT = b"\x01"
_NONCE_BYTES = 12


def seal(secret: bytes, *, label: str) -> bytes:
    """AES-256-GCM. The label ties the result to one row, so that rows cannot be swapped."""
    # A process with the wrong key would otherwise store what no other can open.
    _master_key_prove()
    nonce = os.urandom(_NONCE_BYTES)
    return _FORMAT + nonce + _cipher().encrypt(nonce, secret, _FORMAT + label.encode())


def unseal(sealed: bytes, *, label: str) -> bytes:
    for cipher in _ciphers():
        with suppress(InvalidTag):
            return _opened(cipher, sealed, label)
    raise ImproperlyConfigured(
        "The master key does not open this portal's secrets. Set PORTAL_MASTER_KEY, or "
        f"restore {settings.PORTAL_MASTER_KEY_FILE}, to the key that it was set up with."
    )


def resealed(sealed: bytes, *, label: str) -> bytes:
    """Under the present master key. What is so already comes back unchanged."""
    try:
        _opened(_cipher(), sealed, label)
    except InvalidTag:
        return seal(unseal(sealed, label=label), label=label)
    return sealed


def master_key_proof() -> bytes:
    """What the deployment's record keeps, to recognise its master key by."""
    return seal(b"", label=PROOF_LABEL)


def master_key_prepare() -> None:
    """Prove that the master key is the deployment's, or make one for a new embedded portal."""
    if Deployment.objects.filter(master_key_proof=UNFINISHED_RESTORE).exists():
        raise ImproperlyConfigured(
            "A restore into this database has not finished. Wait for it, or run `restore` again."
        )
    if _master_key_prove() or settings.PORTAL_MASTER_KEY:
        return
    if settings.PORTAL_MASTER_KEY_REQUIRED:
        raise ImproperlyConfigured(
            "Set PORTAL_MASTER_KEY to 32 random bytes in base64url, and keep a copy safe."
        )
    _master_key_write()


def master_key_replace() -> None:
    """Put a new key in the file, having first kept the old one beside it."""
    if settings.PORTAL_MASTER_KEY_IS_GIVEN:
        raise ImproperlyConfigured(
            "The master key comes from PORTAL_MASTER_KEY. Put a new one there and the old one in "
            "PORTAL_FORMER_MASTER_KEYS, restart every process, and run this without --new."
        )
    _master_key_prove()
    former = settings.PORTAL_FORMER_MASTER_KEYS_FILE
    _secrets_write(former, [settings.PORTAL_MASTER_KEY, *_secrets_read(former)])
    _master_key_write()


def _master_key_write() -> None:
    key = master_key_generate()
    _secrets_write(settings.PORTAL_MASTER_KEY_FILE, [key])
    settings.PORTAL_MASTER_KEY = key


def _secrets_write(path: Path, lines: list[str]) -> None:
    """Whole or not at all."""
    draft = path.with_name(f"{path.name}.new")
    draft.touch(mode=0o600)
    with draft.open("w") as file:
        print(*lines, sep="\n", file=file, flush=True)
        os.fsync(file.fileno())
    draft.replace(path)


def _secrets_read(path: Path) -> list[str]:
    return path.read_text(errors="replace").split() if path.is_file() else []


def _master_key_prove() -> bool:
    """False before the first run, when there is nothing to prove it against."""
    proof = Deployment.objects.values_list("master_key_proof", flat=True).first()
    if proof:
        unseal(bytes(proof), label=PROOF_LABEL)
    return proof is not None


def _opened(cipher: AESGCM, sealed: bytes, label: str) -> bytes:
    version, nonce, body = sealed[:1], sealed[1 : 1 + _NONCE_BYTES], sealed[1 + _NONCE_BYTES :]
    return cipher.decrypt(nonce, body, version + label.encode())


def _ciphers() -> Iterator[AESGCM]:
    """The present key, and only if that fails the others."""
    yield _cipher()
    former = _secrets_read(settings.PORTAL_FORMER_MASTER_KEYS_FILE)
    if settings.PORTAL_MASTER_KEY in former and not settings.PORTAL_MASTER_KEY_IS_GIVEN:
        # Another process has replaced the key since this one started.
        settings.PORTAL_MASTER_KEY = "".join(_secrets_read(settings.PORTAL_MASTER_KEY_FILE))
        yield _cipher()
    keys = map(master_key_decode, (*settings.PORTAL_FORMER_MASTER_KEYS, *former))
    yield from (AESGCM(key) for key in keys if key)


def _cipher() -> AESGCM:
    key = master_key_decode(settings.PORTAL_MASTER_KEY)
    if key is None:
        raise ImproperlyConfigured(
            "There is no master key. Set PORTAL_MASTER_KEY, or restore "
            f"{settings.PORTAL_MASTER_KEY_FILE}."
        )
    return AESGCM(key)
