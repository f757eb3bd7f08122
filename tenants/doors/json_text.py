"""Reads JSON strictly, so that what we store and sign means the same to every reader."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext

MAX_DEPTH = 32

# PostgreSQL stores no NUL, and half a surrogate pair has no UTF-8 form.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_CANONICAL = json.JSONEncoder(sort_keys=True, separators=(",", ":"), ensure_ascii=False)


def is_storable(text: str) -> bool:
    return _UNSTORABLE.search(text) is None


def made_storable(text: str) -> str:
    """With the replacement character for what cannot be stored."""
    return _UNSTORABLE.sub("\ufffd", text)


def json_parse(text: str | bytes, *, last_repeat_wins: bool = False) -> Any:
    """Parse JSON that names no member twice. The caller checks the values with `json_check`."""
    try:
        return json.loads(
            text, object_pairs_hook=None if last_repeat_wins else _object_without_repeats
        )
    except json.JSONDecodeError as error:
        message = gettext("This is not valid JSON: %(cause)s (line %(line)s, column %(column)s).")
        raise BadInput(
            message % {"cause": error.msg, "line": error.lineno, "column": error.colno}
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except BadInput:
        raise
    except ValueError:
        raise BadInput(
            gettext("The JSON is not UTF-8, or holds a number that is too long.")
        ) from None


def json_check(value: Any) -> None:
    """Refuse a parsed value that a database or another JSON reader could not take."""
    for item in json_walk(value):
        if isinstance(item, str) and not is_storable(item):
            raise BadInput(gettext("The JSON holds a NUL character or half a surrogate pair."))
        if isinstance(item, float) and not math.isfinite(item):
            raise BadInput(gettext("The JSON holds NaN, Infinity or a number that is too large."))


def json_read(text: str | bytes) -> Any:
    value = json_parse(text)
    json_check(value)
    return value


def json_walk(value: Any) -> Iterator[Any]:
    """Yield `value` and everything inside it, member names included."""
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        yield from level
        below: list[Any] = []
        for item in level:
            if isinstance(item, dict):
                below += [*item, *item.values()]
            elif isinstance(item, list):
                below += item
        if not below:
            return
        level = below
    raise _too_deep()


def json_canonical(value: Any) -> str:
    """Equal values give equal text. Unlike `==`, it tells `true` from `1`."""
    return _CANONICAL.encode(value)


def _too_deep() -> BadInput:
    message = gettext("The JSON is nested more than %(limit)d levels deep.")
    return BadInput(message % {"limit": MAX_DEPTH})


def _object_without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in members:
            message = gettext("The JSON names %(name)r twice in one object.")
            raise BadInput(message % {"name": name[:40]})
        members[name] = value
    return members
