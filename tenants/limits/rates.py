"""Reads PORTAL_RATE_LIMITS. Rates are spelt as allauth spells them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from django.core.exceptions import ImproperlyConfigured

_UNIT_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_RATE = re.compile(r"([1-9][0-9]{0,8})/([1-9][0-9]{0,3})?([smhd])(?:/(\w+))?")


class Rate(NamedTuple):
    amount: int
    seconds: int
    # What allauth counts by. The other limits have no choice.
    per: str | None


def rate_read(text: str) -> Rate | None:
    if match := _RATE.fullmatch(text):
        amount, units, unit, per = match.groups()
        return Rate(int(amount), int(units or 1) * _UNIT_SECONDS[unit], per)
    return None


def rate_limits_read(text: str, defaults: Mapping[str, str]) -> dict[str, str]:
    """The defaults, changed by words such as `fetch=10/m`. A limit that is off is empty."""
    limits = dict(defaults)
    for word in text.split():
        name, _, rates = word.partition("=")
        if name not in defaults:
            raise ImproperlyConfigured(
                f"PORTAL_RATE_LIMITS has no limit {name!r}. There are: {', '.join(defaults)}."
            )
        if rates != "off" and _shape(rates) != _shape(defaults[name]):
            raise ImproperlyConfigured(
                f"In PORTAL_RATE_LIMITS, write {name} like {name}={defaults[name]}, or {name}=off."
            )
        limits[name] = "" if rates == "off" else rates
    return limits


def _shape(rates: str) -> list[object]:
    return [rate and [rate.per] for rate in map(rate_read, rates.split(","))]
