"""Binds a change to the preview of it that someone has seen."""

import hashlib
import json
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from tenants.validation import CONFLICT


def preview_token(*facts: Any) -> str:
    """Equal for equal facts. It is no secret, and grants nothing."""
    text = json.dumps(facts, default=str, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def preview_check(seen: str, current: str) -> None:
    if seen != current:
        message = gettext("Something has changed since the preview. Read it again, then confirm.")
        raise ValidationError(message, code=CONFLICT)
