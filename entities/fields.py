from collections.abc import Iterable
from typing import Any

from django.db import models
from django.db.models.functions import StrIndex
from django.db.models.lookups import GreaterThan


class WordSetField(models.Field[Iterable[str], tuple[str, ...]]):
    """A set of words, stored as " a b ", since SQLite cannot search inside a JSON array."""

    def get_internal_type(self) -> str:
        return "TextField"

    def get_prep_value(self, value: Any) -> str:
        return f" {' '.join(sorted(self.to_python(value)))} "

    def to_python(self, value: Any) -> tuple[str, ...]:
        return tuple(value.split() if isinstance(value, str) else value or ())

    def from_db_value(self, value: str | None, *_context: Any) -> tuple[str, ...]:
        return self.to_python(value)

    def value_to_string(self, obj: models.Model) -> str:
        return self.get_prep_value(self.value_from_object(obj))


def has_any_word(field: str, words: Iterable[str]) -> models.Q:
    """Rows whose WordSetField holds one of the words. Unlike SQLite's LIKE, it minds case."""
    match = models.Q(pk__in=[])
    for word in words:
        if word.split() == [word]:
            match |= models.Q(GreaterThan(StrIndex(field, models.Value(f" {word} ")), 0))
    return match
