from typing import Any

from rest_framework.exceptions import ValidationError
from rest_framework.serializers import Serializer

# As DRF's serializers and Django's forms name it.
_ABOUT_NO_FIELD = ("non_field_errors", "__all__")


class StrictSerializer(Serializer[Any]):
    """Refuses a member that it does not know, where a misspelt one would change the meaning."""

    def to_internal_value(self, data: Any) -> Any:
        values = super().to_internal_value(data)
        if unknown := [name for name in data if name not in self.fields]:
            message = f"There is no such member. There are: {', '.join(self.fields)}."
            raise ValidationError({unknown[0][:40]: message})
        return values


def problems_text(error: ValidationError) -> str:
    """A serializer's refusal as one line, with the first message about each field."""
    if not isinstance(error.detail, dict):
        return _first_message(error.detail)
    return " ".join(
        ("" if name in _ABOUT_NO_FIELD else f"{name}: ") + _first_message(found)
        for name, found in error.detail.items()
    )


def _first_message(detail: Any) -> str:
    if isinstance(detail, dict):
        return _first_message(list(detail.values()))
    return _first_message(detail[0]) if isinstance(detail, list) else str(detail)
