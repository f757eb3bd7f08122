"""Finds a person's details in text that others wrote, and blanks them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from participants.vetting.formats import BLANKED

# Anything shorter stands for too much else.
MIN_LENGTH = 3
MIN_DIGITS = 6

_SEPARATORS = " .()-"
_BETWEEN_DIGITS = f"[{_SEPARATORS}]{{0,3}}"


@dataclass(frozen=True)
class Traces:
    addresses: frozenset[str] = frozenset()
    phone_numbers: frozenset[str] = frozenset()
    # Names and document numbers, which a namesake or an ordinary word may share.
    words: frozenset[str] = frozenset()

    @cached_property
    def of_address(self) -> "Traces":
        return Traces(self.addresses)

    @cached_property
    def unmistakable(self) -> "Traces":
        return Traces(self.addresses, self.phone_numbers)

    def are_in(self, value: Any) -> bool:
        return bool(self.blanked(value) != value)

    def blanked(self, value: Any) -> Any:
        """A text or a JSON value without them."""
        match value:
            case str() if self._may_be_in(value):
                return self._pattern.sub(BLANKED, value)
            case list():
                return [self.blanked(each) for each in value]
            case dict():
                return {key: self.blanked(each) for key, each in value.items()}
        return value

    def blank_in(self, rows: QuerySet[Any], *fields: str) -> None:
        """In Python, since the databases disagree on letter case and on how JSON is spelt."""
        for field in fields:
            filled = rows.exclude(**{field: ""}).values_list("pk", field)
            for key in [key for key, value in filled.iterator() if self.are_in(value)]:
                row = rows.filter(pk=key)
                for value in row.select_for_update().values_list(field, flat=True):
                    row.update(**{field: self.blanked(value)})

    def _may_be_in(self, text: str) -> bool:
        """Many times faster than the pattern, which matters while forgetting holds its locks."""
        folded = _squeezed(text)
        return any(needle in folded for needle in self._needles)

    @cached_property
    def _needles(self) -> set[str]:
        numbers = (each.rpartition(")")[2] for each in self.phone_numbers)
        words = (each.split()[0] for each in self._long_words)
        return {_squeezed(each) for each in (*self.addresses, *numbers, *words)}

    @cached_property
    def _long_words(self) -> list[str]:
        return [each for each in self.words if len(each.strip()) >= MIN_LENGTH]

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        choices = [
            *map(_address_pattern, _longest_first(self.addresses)),
            *map(_phone_pattern, _longest_first(self.phone_numbers)),
            *map(_word_pattern, _longest_first(self._long_words)),
        ]
        return re.compile("|".join(choices) or "(?!)", re.IGNORECASE)


def _squeezed(text: str) -> str:
    for separator in _SEPARATORS:
        text = text.replace(separator, "")
    return text.casefold()


def _longest_first(texts: Iterable[str]) -> list[str]:
    return sorted(texts, key=lambda text: (-len(text), text))


def _address_pattern(address: str) -> str:
    """ann@example.org is not in jo.ann@example.org, nor in ann@example.org.uk."""
    return rf"(?<![\w+])(?<!\w[.'-]){re.escape(address)}(?!\w|[.-]\w)"


def _phone_pattern(number: str) -> str:
    """+31 (0) 612345678 is also written +31 6 1234 5678, and 06-12345678."""
    country, _, rest = number.removeprefix("+").replace(" ", "").partition("(0)")
    if len(rest) < MIN_DIGITS:
        return _word_pattern(number)
    abroad = rf"(?:\+|00){_BETWEEN_DIGITS.join(country)}{_BETWEEN_DIGITS}0?"
    return rf"(?<!\w)(?:{abroad}|0){_BETWEEN_DIGITS}{_BETWEEN_DIGITS.join(rest)}(?!\w)"


def _word_pattern(words: str) -> str:
    """Not where it is only a part of a host name, an address or a path."""
    spaced = r"\s+".join(map(re.escape, words.split()))
    return rf"(?<![\w@/])(?<!\w\.){spaced}(?![\w@]|\.\w|://)"
