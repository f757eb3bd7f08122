"""What an admin list becomes in a spreadsheet."""

import html
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.contrib.admin import ModelAdmin
from django.contrib.admin.utils import label_for_field, lookup_field
from django.db.models import Model
from django.http import HttpRequest
from django.utils.html import strip_tags
from django.utils.safestring import SafeData
from django.utils.text import capfirst

BATCH_SIZE = 500

_SUBLINE = '<span class="subline">'


@dataclass(frozen=True)
class Export:
    headings: Sequence[str]
    # Takes a batch of records, so that it can read what they need in a fixed number of queries.
    rows_of: Callable[[Sequence[Any]], Iterable[Sequence[str]]]


def columns_export(admin: ModelAdmin[Any], request: HttpRequest) -> Export:
    """The list's own columns, so that a file holds nothing that the page would not show."""
    columns: Sequence[Any] = admin.get_list_display(request)
    return Export(
        [capfirst(str(label_for_field(column, admin.model, admin))) for column in columns],
        lambda records: ([_cell(admin, each, column) for column in columns] for each in records),
    )


def cell_text(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case datetime():
            return value.isoformat(timespec="seconds")
        case SafeData():
            # Only our own markup is marked safe, and users' text in it is escaped.
            return html.unescape(strip_tags(str(value).replace(_SUBLINE, "\n"))).strip()
    return str(value)


def _cell(admin: ModelAdmin[Any], record: Model, column: Any) -> str:
    field, _, value = lookup_field(column, record, admin)
    if field and field.choices:
        value = dict(field.flatchoices).get(value, value)
    return cell_text(value)
