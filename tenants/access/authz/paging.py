"""Sorting, and paging by offset or by the last value seen."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import QuerySet

from tenants.access.authz.problems import invalid
from tenants.access.authz.query import Query

DEFAULT_LIMIT = 100
MAX_LIMIT = 1000
UNIQUE_FIELDS = ("id", "name")


class Paging:
    def __init__(self, query: Query, columns: Mapping[str, str]) -> None:
        """`columns` maps each sort field to its column. The first is the default."""
        self.sort_field = query.choice("sortField", columns) or next(iter(columns))
        self.column = columns[self.sort_field]
        self.ascending = query.boolean("ascending", default=True)
        self.after = query.text("offsetFieldValue")
        limit, offset = query.number("limit", minimum=1), query.number("offset", minimum=0)

        enabled = query.boolean("pagingEnabled", default=True)
        if not enabled and (limit, offset, self.after) != (None, None, None):
            raise invalid("pagingEnabled=false goes with no limit, offset or offsetFieldValue.")
        if offset is not None and self.after is not None:
            raise invalid("offset and offsetFieldValue exclude each other.")
        if offset is not None and limit is None:
            raise invalid("offset needs a limit.")
        if self.after is not None and self.sort_field not in UNIQUE_FIELDS:
            raise invalid(
                f"offsetFieldValue needs a unique sortField, and {self.sort_field} is not."
            )
        self.limit = min(limit or DEFAULT_LIMIT, MAX_LIMIT) if enabled else MAX_LIMIT
        self.offset = offset or 0

    def page_of(self, sources: Sequence[QuerySet[Any]]) -> list[Any]:
        """One page of the rows of all sources together."""
        if self.after is not None:
            beyond = {f"{self.column}__{'gt' if self.ascending else 'lt'}": self.after}
            sources = [source.filter(**beyond) for source in sources]
        first, *others = sources
        rows = first.union(*others, all=True) if others else first
        sign = "" if self.ascending else "-"
        order = dict.fromkeys([sign + self.column, f"{sign}uid"])
        return list(rows.order_by(*order)[self.offset : self.offset + self.limit])

    @property
    def meta(self) -> dict[str, Any]:
        return {
            "offset": self.offset if self.after is None else None,
            "offsetFieldValue": self.after,
            "limit": self.limit,
            "sortField": self.sort_field,
            "ascending": self.ascending,
        }
