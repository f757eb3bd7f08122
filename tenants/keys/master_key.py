"""The deployment's one secret, as text and as bytes. Settings import this, so no Django."""

import base64
import re
import secrets

_BASE64URL_OF_32_BYTES = re.compile(r"[A-Za-z0-9_-]{43}=?")


def master_key_generate() -> str:
    return secrets.token_urlsafe(32)


def master_key_decode(text: str) -> bytes | None:
    if not _BASE64URL_OF_32_BYTES.fullmatch(text):
        return None
    return base64.urlsafe_b64decode(text + "=")
