"""The policy for one metadata parameter: its operators, checked, merged and applied (§6.1.3)."""

from collections.abc import Callable, Iterable
from typing import Any

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical
from tenants.doors.translation import gettext

# In the order in which they apply.
STANDARD_OPERATORS = ("value", "add", "default", "one_of", "subset_of", "superset_of", "essential")
_LIST_OPERATORS = ("add", "subset_of", "superset_of")
# The values of the first must all be among those of the second.
_CONTAINED_PAIRS = (
    ("add", "value"),
    ("value", "subset_of"),
    ("superset_of", "value"),
    ("add", "subset_of"),
    ("superset_of", "subset_of"),
)
_SHOWN_LENGTH = 120

POLICY_CONFLICT = "policy_conflict"
POLICY_VIOLATED = "policy_violated"

Operators = dict[str, Any]


def operators_check(operators: Operators) -> None:
    """Refuse values of the wrong type, and operators that contradict each other."""
    for name in ("one_of", *_LIST_OPERATORS):
        if not isinstance(operators.get(name, []), list):
            raise _conflict(gettext("%(operator)s takes an array."), operator=name)
    if not isinstance(operators.get("essential", False), bool):
        raise _conflict(gettext("essential is true or false."))
    if operators.get("default", "") is None:
        raise _conflict(gettext("default cannot be null."))
    if "one_of" in operators:
        if other := next((name for name in _LIST_OPERATORS if name in operators), None):
            raise _conflict(gettext("one_of cannot be combined with %(other)s."), other=other)
        if not operators["one_of"]:
            raise _conflict(gettext("one_of leaves no value to choose."))
    if "value" in operators:
        _value_check(operators)
    for inner, outer in _CONTAINED_PAIRS:
        if {inner, outer} <= operators.keys() and (
            extra := _without(operators[inner] or [], operators[outer] or [])
        ):
            message = gettext("%(inner)s has %(extra)s, which %(outer)s lacks.")
            raise _conflict(message, inner=inner, outer=outer, extra=_shown(extra))


def operators_merge(upper: Operators, lower: Operators) -> Operators:
    """Of two that are checked. Where both have an unknown operator, the superior's stays."""
    merged = lower | upper
    for name in upper.keys() & lower.keys():
        if name in _MERGERS:
            merged[name] = _MERGERS[name](upper[name], lower[name])
        elif name in ("value", "default") and not values_equal(upper[name], lower[name]):
            message = gettext("%(operator)s is %(upper)s in one policy and %(lower)s in the other.")
            shown = {"upper": _shown(upper[name]), "lower": _shown(lower[name])}
            raise _conflict(message, operator=name, **shown)
    operators_check(merged)
    return merged


def operators_apply(operators: Operators, value: Any) -> Any:
    """The parameter's new value. None stands for an absent parameter."""
    value = operators.get("value", value)
    if "add" in operators:
        value = _union([] if value is None else _array(value, "add"), operators["add"])
    if value is None:
        value = operators.get("default")
    if value is None:
        if operators.get("essential"):
            raise _violation(gettext("It is essential, but missing."))
        return None
    if "one_of" in operators and _without([value], operators["one_of"]):
        message = gettext("It is %(value)s, but must be one of %(allowed)s.")
        raise _violation(message, value=_shown(value), allowed=_shown(operators["one_of"]))
    if "subset_of" in operators:
        value = _intersection(_array(value, "subset_of"), operators["subset_of"])
    if "superset_of" in operators and (
        missing := _without(operators["superset_of"], _array(value, "superset_of"))
    ):
        raise _violation(gettext("It must include %(missing)s."), missing=_shown(missing))
    return value


def values_equal(one: Any, other: Any) -> bool:
    """Arrays are compared as sets, since merging leaves their order undefined."""
    if isinstance(one, list) and isinstance(other, list):
        return _keys(one) == _keys(other)
    return bool(_key(one) == _key(other))


def _value_check(operators: Operators) -> None:
    value = operators["value"]
    if value is None and ("default" in operators or operators.get("essential")):
        raise _conflict(gettext("value is null, so there can be no default, nor is it essential."))
    if "one_of" in operators and _without([value], operators["one_of"]):
        raise _conflict(gettext("value is %(value)s, which one_of lacks."), value=_shown(value))
    for name in _LIST_OPERATORS:
        if name in operators and not isinstance(value, list | None):
            raise _conflict(gettext("With %(operator)s, value must be an array."), operator=name)


def _array(value: Any, operator: str) -> list[Any]:
    if not isinstance(value, list):
        message = gettext("It is %(value)s, but %(operator)s needs an array.")
        raise _violation(message, value=_shown(value), operator=operator)
    return value


def _key(value: Any) -> Any:
    """Hashable, and equal just for equal JSON values. To Python, true is 1."""
    return value if type(value) in (str, int, float) else (json_canonical(value),)


def _keys(values: Iterable[Any]) -> set[Any]:
    return set(map(_key, values))


def _without(values: list[Any], others: list[Any]) -> list[Any]:
    known = _keys(others)
    return [each for each in values if _key(each) not in known]


def _intersection(values: list[Any], others: list[Any]) -> list[Any]:
    known = _keys(others)
    return [each for each in values if _key(each) in known]


def _union(values: list[Any], others: list[Any]) -> list[Any]:
    return values + list({_key(each): each for each in _without(others, values)}.values())


_MERGERS: dict[str, Callable[[Any, Any], Any]] = {
    "add": _union,
    "one_of": _intersection,
    "subset_of": _intersection,
    "superset_of": _union,
    "essential": max,
}


def _shown(value: Any) -> str:
    text = json_canonical(value)
    return text if len(text) <= _SHOWN_LENGTH else f"{text[:_SHOWN_LENGTH]}…"


def _conflict(message: str, **values: str) -> BadInput:
    return BadInput(message % values, code=POLICY_CONFLICT)


def _violation(message: str, **values: str) -> BadInput:
    return BadInput(message % values, code=POLICY_VIOLATED)
