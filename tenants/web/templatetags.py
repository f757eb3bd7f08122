"""Template filters and tags, loaded as `portal`."""

import json
from datetime import UTC, datetime
from typing import Any

from django import template
from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext, ngettext_lazy

register = template.Library()

_UNITS = (
    (ngettext_lazy("%(count)d day", "%(count)d days", "count"), 86400),
    (ngettext_lazy("%(count)d hour", "%(count)d hours", "count"), 3600),
    (ngettext_lazy("%(count)d minute", "%(count)d minutes", "count"), 60),
    (ngettext_lazy("%(count)d second", "%(count)d seconds", "count"), 1),
)


@register.simple_tag(takes_context=True)
def may_see_history(context: template.RequestContext) -> bool:
    """On a `ServiceAdmin`'s form. Seeing a record does not always include who changed it."""
    try:
        context["adminform"].model_admin.history(context.request, context["original"])
    except PermissionDenied:
        return False
    return True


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
    return unit % {"count": seconds // size}


@register.filter
def detail(value: Any) -> str:
    """One detail of an audit entry."""
    if isinstance(value, dict) and value.keys() == {"old", "new"}:
        return f"{detail(value['old'])} → {detail(value['new'])}"
    if isinstance(value, list):
        value = ", ".join(map(detail, value))
    return str(value) or gettext("(none)")
