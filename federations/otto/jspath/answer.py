"""Where each expression's list goes in the response body."""

from collections.abc import Iterable
from typing import Any

from federations.otto.jspath import syntax
from federations.otto.jspath.limits import MAX_NESTING, InvalidFilter

Keys = tuple[str, ...]


def answer_keys(path: syntax.Path) -> Keys:
    """The path's step names, outermost first."""
    names = (part.name for part in path.parts if isinstance(part, syntax.Step))
    keys = tuple(name if isinstance(name, str) else "*" for name in names if name is not None)
    if len(keys) > MAX_NESTING:
        raise InvalidFilter(f"The answer would be nested more than {MAX_NESTING} levels deep.")
    return keys or ("result",)


def answer_build(lists: Iterable[tuple[Keys, list[Any]]]) -> dict[str, Any]:
    answer: dict[str, Any] = {}
    for (*outer_keys, last_key), items in lists:
        place = answer
        for key in outer_keys:
            place = _member(place, key, dict)
        _member(place, last_key, list).extend(items)
    return answer


def _member(place: dict[str, Any], key: str, kind: type) -> Any:
    member = place.setdefault(key, kind())
    if not isinstance(member, kind):
        raise InvalidFilter(f"The answer would need {key!r} as both a list and an object.")
    return member
