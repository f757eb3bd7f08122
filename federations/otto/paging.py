"""`pageno` and `pagelength`."""

import re
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.http import QueryDict

from tenants.doors.errors import BadInput

MAX_PAGE_LENGTH = 1000

_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")


@dataclass(frozen=True)
class Page:
    uids: list[str]
    counts: dict[str, int]


def page_read(records: QuerySet[Any], query: QueryDict) -> Page:
    number = max(_integer(query, "pageno"), 1)
    length = min(_integer(query, "pagelength"), MAX_PAGE_LENGTH)
    if length < 0:
        raise BadInput("pagelength: Give 0 for no paging, or a positive number.")
    total = records.count()
    if not length and total > MAX_PAGE_LENGTH:
        length = MAX_PAGE_LENGTH
    start = (number - 1) * length
    uids = []
    if start < total:
        # Skipping is done in a narrow index, and only the page's own rows are read.
        keys = records.order_by("pk").values("pk")[start : start + (length or MAX_PAGE_LENGTH)]
        rows = records.model.objects.filter(pk__in=keys).order_by("pk")
        uids = list(rows.values_list("uid", flat=True))
    return Page(uids, {"totalResults": total, "itemsPerPage": length, "startIndex": start + 1})


def _integer(query: QueryDict, name: str) -> int:
    text = query.get(name, "0")
    if not _INTEGER.fullmatch(text):
        raise BadInput(f"{name}: Give an integer.")
    return int(text)
