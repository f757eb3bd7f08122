from typing import Any

from rest_framework.exceptions import ValidationError


def problems_text(error: ValidationError) -> str:
    """A serializer's refusal as one line, with the first message about each field."""
    if not isinstance(error.detail, dict):
        return _first_message(error.detail)
    return " ".join(f"{name}: {_first_message(found)}" for name, found in error.detail.items())


def _first_message(detail: Any) -> str:
    if isinstance(detail, dict):
        return _first_message(list(detail.values()))
    return _first_message(detail[0]) if isinstance(detail, list) else str(detail)
