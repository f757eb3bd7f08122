"""Query parameters. Reading one marks it as expected, and the rest become warnings."""

import re
from collections.abc import Iterable
from urllib.parse import urlencode

from django.core.exceptions import TooManyFieldsSent
from django.http import HttpRequest, QueryDict

from tenants.access.authz.problems import invalid
from tenants.doors.json_text import is_storable

_BOOLEANS = dict.fromkeys(["true", "t", "yes", "y"], True) | dict.fromkeys(
    ["false", "f", "no", "n"], False
)
# They say who asks and how, and are no part of the resource's address.
_NOT_IN_SELF_URI = ("actAs", "method")


class Query:
    def __init__(self, request: HttpRequest) -> None:
        try:
            self._values, self._too_many = request.GET, False
        except TooManyFieldsSent:
            self._values, self._too_many = QueryDict(), True
        self._expected: set[str] = set()

    def check(self) -> None:
        if self._too_many:
            raise invalid("There are too many parameters.")
        for name, values in self._values.lists():
            if len(values) > 1:
                raise invalid(f"The parameter {name} is given more than once.")
            if not is_storable(values[0]):
                raise invalid(f"The parameter {name} holds a NUL character.")

    def text(self, name: str) -> str | None:
        self._expected.add(name)
        return self._values.get(name)

    def boolean(self, name: str, *, default: bool = False) -> bool:
        text = self.text(name)
        if text is not None and text.lower() not in _BOOLEANS:
            raise invalid(f"{name} must be true, false, t, f, yes, no, y or n.")
        return default if text is None else _BOOLEANS[text.lower()]

    def number(self, name: str, *, minimum: int) -> int | None:
        text = self.text(name)
        if text is not None and not (re.fullmatch(r"[0-9]{1,18}", text) and int(text) >= minimum):
            raise invalid(f"{name} must be a whole number of {minimum} or more.")
        return None if text is None else int(text)

    def choice(self, name: str, choices: Iterable[str]) -> str | None:
        """One of `choices`, sent in any case. A blank value is none."""
        text, known = self.text(name), {choice.lower(): choice for choice in choices}
        if text and text.lower() not in known:
            raise invalid(f"{name} must be {' or '.join(known.values())}.")
        return known[text.lower()] if text else None

    @property
    def warnings(self) -> list[str]:
        return [f"Unused HTTP param: {name}" for name in self._values if name not in self._expected]

    @property
    def for_self_uri(self) -> str:
        shown = self._expected.difference(_NOT_IN_SELF_URI)
        kept = {name: value for name, value in self._values.items() if name in shown}
        return f"?{urlencode(kept, safe=':,')}" if kept else ""
