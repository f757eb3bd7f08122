"""Reads JSON values as JavaScript does. Objects and arrays have neither a number nor a text."""

import math
import re
from decimal import Decimal
from enum import Enum
from typing import Any

_DECIMAL = re.compile(r"[+-]?(Infinity|([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][+-]?[0-9]++)?)")
_OTHER_BASE = re.compile(r"0([xX][0-9a-fA-F]++|[oO][0-7]++|[bB][01]++)")


class Missing(Enum):
    """The first value of a path that yields nothing."""

    UNDEFINED = "undefined"


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_boolean(value: str | float | bool | None) -> bool:
    return bool(value) and not (isinstance(value, float) and math.isnan(value))


def as_number(value: Any) -> float:
    if isinstance(value, str):
        return _number_parse(value.strip())
    if isinstance(value, int | float):
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf
    return 0.0 if value is None else math.nan


def as_text(value: Any) -> str | None:
    match value:
        case str():
            return value
        case bool():
            return "true" if value else "false"
        case int() | float():
            return _number_format(as_number(value))
        case None:
            return "null"
        case Missing():
            return value.value
    return None


def _number_parse(text: str) -> float:
    if _DECIMAL.fullmatch(text):
        return float(text)
    if _OTHER_BASE.fullmatch(text):
        return as_number(int(text, 0))
    return math.nan if text else 0.0


def _number_format(number: float) -> str:
    if number == 0:
        return "0"
    is_written_out = 1e-6 <= abs(number) < 1e21
    return format(Decimal(repr(number)).normalize(), "f" if is_written_out else "e")
