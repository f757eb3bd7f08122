"""What a list does differently once reading all of its records would keep a person waiting."""

import re
from functools import cached_property
from typing import Any

from django.contrib.admin.views.main import ChangeList
from django.core.paginator import Paginator
from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest

LONG = 20_000
# How far a long list is counted, from the start of the page on show.
COUNTED_AHEAD = 1000

_IDENTIFIER = re.compile(r"(https?://|urn:)\S+")
_LAST_PAGE = 10**9  # A database refuses a limit beyond its integers.


def is_long(model: type[Model]) -> bool:
    """Whether the tenant has many such records, whatever a filter or a grant leaves of them."""
    return model._default_manager.all()[LONG:].exists()


def seeks_whole_identifier(model: type[Model], text: str) -> bool:
    """No index can find a part of one, and to read a long list through takes seconds."""
    return bool(_IDENTIFIER.fullmatch(text)) and is_long(model)


def has_identifier(text: str, *fields: str) -> Q:
    """With or without a final slash."""
    bare = text.removesuffix("/")
    return Q(*((f"{field}__in", [bare, f"{bare}/"]) for field in fields), _connector=Q.OR)


class LongListPaginator(Paginator):  # type: ignore[type-arg]
    """Of a long list, it counts only some way ahead. Each later page looks further."""

    def __init__(self, records: QuerySet[Any], per_page: int, *, page_number: int) -> None:
        super().__init__(records, per_page)
        self.records = records
        self.horizon = (min(max(page_number, 1), _LAST_PAGE) - 1) * per_page + COUNTED_AHEAD

    @cached_property
    def few_keys(self) -> list[Any] | None:
        """Those of all records, if there are few."""
        keys = list(self.records.order_by().values_list("pk", flat=True)[: COUNTED_AHEAD + 1])
        return keys if len(keys) <= COUNTED_AHEAD else None

    @cached_property
    def has_more(self) -> bool:
        """Whether the count stops at the horizon."""
        if self.few_keys is not None or not is_long(self.records.model):
            return False
        return self.horizon == COUNTED_AHEAD or self.records.order_by()[self.horizon :].exists()

    @cached_property
    def count(self) -> int:
        if self.few_keys is not None:
            return len(self.few_keys)
        return self.horizon if self.has_more else self.records.count()


class LongChangeList(ChangeList):
    paginator: LongListPaginator

    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        if (keys := self.paginator.few_keys) is not None:
            # Finding them may have meant reading every record. Once is enough.
            shown = self.result_list.query
            self.result_list = self.queryset.filter(pk__in=keys)[shown.low_mark : shown.high_mark]
