"""Model fields that several kinds of record share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models.functions import StrIndex
from django.db.models.lookups import GreaterThan

from tenants.doors.urls import MAX_URL_LENGTH
from tenants.validation import iri_check, line_check, properties_check, web_url_check

MAX_LINES = 100

if TYPE_CHECKING:
    _CharField = models.CharField[str, str]
    _JSONField = models.JSONField[dict[str, Any], dict[str, Any]]
else:
    _CharField, _JSONField = models.CharField, models.JSONField


class WebUrlField(_CharField):
    """An optional http or https URL."""

    default_validators = [web_url_check]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"max_length": MAX_URL_LENGTH, "blank": True} | kwargs)


class ExtensionsField(_JSONField):
    """The properties that the portal has no field for, as a client sent them."""

    default_validators = [properties_check]

    def __init__(self, verbose_name: str = "further properties", **kwargs: Any) -> None:
        help_text = "A JSON object. OTTO shows its members beside the record's own."
        options: dict[str, Any] = {"default": dict, "blank": True, "help_text": help_text}
        super().__init__(verbose_name, **options | kwargs)


class LineListField(models.Field[list[str], list[str]]):
    """A list of one-line strings, stored as lines, since SQLite cannot search a JSON array."""

    line_checks: tuple[Callable[[str], None], ...] = (line_check,)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        options: dict[str, Any] = {"default": list, "blank": True, "help_text": "One to a line."}
        super().__init__(*args, **options | kwargs)

    def get_internal_type(self) -> str:
        return "TextField"

    def get_prep_value(self, value: Any) -> str:
        lines = self.to_python(value)
        return "\n".join(["", *lines, ""]) if lines else ""

    def to_python(self, value: Any) -> list[str]:
        return value.split("\n")[1:-1] if isinstance(value, str) else list(value or ())

    def from_db_value(self, value: str | None, *_context: Any) -> list[str]:
        return self.to_python(value)

    def value_to_string(self, obj: models.Model) -> str:
        return self.get_prep_value(self.value_from_object(obj))

    def validate(self, value: Any, model_instance: models.Model | None) -> None:
        if len(value) > MAX_LINES:
            raise ValidationError(f"Give up to {MAX_LINES} values.")
        for line in value:
            for check in self.line_checks:
                check(line)


class IriListField(LineListField):
    line_checks = (line_check, iri_check)


class WebUrlListField(LineListField):
    line_checks = (line_check, web_url_check)


def has_line(field: str, line: str) -> models.Q:
    """Rows whose LineListField holds exactly this string."""
    return models.Q(GreaterThan(StrIndex(field, models.Value(f"\n{line}\n")), 0))
