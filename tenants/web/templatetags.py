"""Template filters, loaded as `portal`."""

import json
from datetime import UTC, datetime
from typing import Any

from django import template

register = template.Library()

_UNITS = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))


@register.filter
def pretty_json(value: Any) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False)


@register.filter
def from_epoch(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


@register.filter
def duration(seconds: int) -> str:
    """In the largest unit that says it exactly."""
    unit, size = next((unit, size) for unit, size in _UNITS if seconds % size == 0)
    count = seconds // size
    return f"{count} {unit}" + ("" if count == 1 else "s")


@register.filter
def detail(value: Any) -> str:
    """One detail of an audit entry."""
    if isinstance(value, dict) and value.keys() == {"old", "new"}:
        return f"{detail(value['old'])} → {detail(value['new'])}"
    if isinstance(value, list):
        value = ", ".join(map(detail, value))
    return str(value) or "(none)"
