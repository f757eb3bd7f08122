"""What each binary operator makes of one left and one right value."""

import math
import operator
from collections.abc import Callable
from typing import Any

from federations.otto.jspath.conversions import as_number, as_text, is_number
from federations.otto.jspath.limits import Budget

# Turning a number into text takes longer than an ordinary step.
_STEPS_TO_WRITE_OUT = 2

_ORDERINGS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def compare(symbol: str, left: Any, right: Any, budget: Budget) -> bool:
    budget.spend_on_pair(left, right)
    are_strings = isinstance(left, str) and isinstance(right, str)
    match symbol:
        case "===":
            return _strictly_equal(left, right, budget)
        case "!==":
            return not _strictly_equal(left, right, budget)
        case "==" if are_strings:
            return bool(left.lower() == right.lower())
        case "==":
            return _loosely_equal(left, right, budget)
        case "!=":
            # Not the opposite of `==`: JSPath lets case count here.
            return not _loosely_equal(left, right, budget)
        case "<" | "<=" | ">" | ">=" if are_strings:
            return _ORDERINGS[symbol](left, right)
        case "<" | "<=" | ">" | ">=":
            return _ORDERINGS[symbol](as_number(left), as_number(right))
    return _text_matches(symbol, left, right, budget)


def calculate(symbol: str, left: Any, right: Any, budget: Budget) -> str | float:
    budget.spend_on_pair(left, right)
    if symbol == "+" and (isinstance(left, str) or isinstance(right, str)):
        start, end = as_text(left), as_text(right)
        return math.nan if start is None or end is None else start + end
    return _CALCULATIONS[symbol](as_number(left), as_number(right))


def _strictly_equal(left: Any, right: Any, budget: Budget) -> bool:
    if isinstance(left, dict | list):
        budget.spend_on_whole(left)
    pending = [(left, right)]
    while pending:
        match pending.pop():
            case dict() as one, dict() as other if one.keys() == other.keys():
                pending += ((one[name], other[name]) for name in one)
            case list() as one, list() as other if len(one) == len(other):
                pending += zip(one, other, strict=True)
            case one, other if not _scalars_equal(one, other):
                return False
    return True


def _scalars_equal(left: Any, right: Any) -> bool:
    if is_number(left) and is_number(right):
        return as_number(left) == as_number(right)
    return type(left) is type(right) and not isinstance(left, dict | list) and left == right


def _loosely_equal(left: Any, right: Any, budget: Budget) -> bool:
    if type(left) is type(right) or left is None or right is None:
        return _strictly_equal(left, right, budget)
    return as_number(left) == as_number(right)


def _text_matches(symbol: str, left: Any, right: Any, budget: Budget) -> bool:
    """`^=`, `$=` and `*=`. A second `=` makes one strict, and `=` first swaps the sides."""
    text, part = (right, left) if symbol.startswith("=") else (left, right)
    if "==" not in symbol:
        text, part = _lower_text(text, budget), _lower_text(part, budget)
    if not isinstance(text, str) or not isinstance(part, str):
        return False
    if "^" in symbol:
        return text.startswith(part)
    if "$" in symbol:
        return text.endswith(part)
    budget.spend_on_search(text, part)
    return part in text


def _lower_text(value: Any, budget: Budget) -> str | None:
    if not isinstance(value, str):
        budget.spend(_STEPS_TO_WRITE_OUT)
        value = None if value is None else as_text(value)
    return None if value is None else str.lower(value)


def _divide(dividend: float, divisor: float) -> float:
    return dividend / divisor if divisor else dividend * math.copysign(math.inf, divisor)


def _remainder(dividend: float, divisor: float) -> float:
    return math.fmod(dividend, divisor) if divisor and math.isfinite(dividend) else math.nan


_CALCULATIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": _remainder,
}
