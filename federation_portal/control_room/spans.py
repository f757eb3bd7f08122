"""Lengths of time in one unit. Django's `timesince` stops at minutes, and lifetimes do not."""

from datetime import timedelta

from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext_lazy

_UNITS = (
    (86400, ngettext_lazy("%d day", "%d days"), _("%d d")),
    (3600, ngettext_lazy("%d hour", "%d hours"), _("%d h")),
    (60, ngettext_lazy("%d minute", "%d minutes"), _("%d min")),
    (1, ngettext_lazy("%d second", "%d seconds"), _("%d s")),
)


def span_text(span: timedelta, *, short: bool = False) -> str:
    """Rounded down, in the largest unit that it has two of."""
    seconds = max(int(span.total_seconds()), 0)
    size, name, symbol = next((unit for unit in _UNITS if seconds >= 2 * unit[0]), _UNITS[-1])
    return str((symbol if short else name) % (seconds // size))
