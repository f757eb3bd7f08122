"""Reads the members of a JSON body, strictly: nothing is taken for another type."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from tenants.validation import blaming

REQUIRED: Any = object()

_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")


def member_read(
    members: Mapping[str, Any],
    name: str,
    read: Callable[[Any], Any],
    default: Any = REQUIRED,
    *,
    within: str = "",
) -> Any:
    """Null stands for a member that is absent."""
    with blaming(f"{within}.{name}" if within else name):
        if members.get(name) is not None:
            return read(members[name])
        if default is REQUIRED:
            raise ValidationError(gettext("This is required."))
    return default


def object_read(value: Any) -> dict[str, Any]:
    # PHP writes an empty map as an empty list.
    if value == []:
        return {}
    if not isinstance(value, dict):
        raise ValidationError(gettext("Give a JSON object."))
    return value


def members_read(value: Any) -> dict[str, Any]:
    """An object with its keys trimmed and in snake case, since clients spell them in many ways."""
    members: dict[str, Any] = {}
    for key, given in object_read(value).items():
        name = _WORD_START.sub("_", key.strip()).lower()
        if given is not None and members.setdefault(name, given) != given:
            message = gettext("%(name)s is given twice, with different values.")
            raise ValidationError(message % {"name": name[:60]})
    return members


def string_read(value: Any) -> str:
    if not isinstance(value, str):
        raise ValidationError(gettext("Give a string."))
    return value


def text_read(value: Any) -> str:
    if not string_read(value).strip():
        raise ValidationError(gettext("This cannot be blank."))
    return str(value)


def flag_read(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValidationError(gettext("Give true or false."))
    return value
