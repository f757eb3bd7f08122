"""A JSON array of any length, in flat memory."""

import json
import logging
from collections.abc import Iterator, Sequence
from itertools import chain

from django.db import Error as DatabaseError
from django.db.models import Model, QuerySet
from django.http import HttpResponseBase, StreamingHttpResponse
from rest_framework.response import Response

logger = logging.getLogger(__name__)

BATCH_SIZE = 5000


def column_response(records: QuerySet[Model], column: str) -> HttpResponseBase:
    """One column of the records, in the order of their keys.

    The start is read now, so that most failures still get their status code. The rest is read
    after the view has returned, when no tenant is in scope: `records` carries its own.
    """
    batches = _batches(records, column)
    first = next(batches)
    if len(first) < BATCH_SIZE:
        return Response(first)
    return StreamingHttpResponse(_array(chain([first], batches)), content_type="application/json")


def _batches(records: QuerySet[Model], column: str) -> Iterator[list[str]]:
    """A query for each, so that a slow reader holds no cursor, snapshot or lock."""
    rows, last = records.order_by("pk").values_list("pk", column), 0
    while True:
        batch = list(rows.filter(pk__gt=last)[:BATCH_SIZE])
        yield [value for _, value in batch]
        if len(batch) < BATCH_SIZE:
            return
        last = batch[-1][0]


def _array(batches: Iterator[Sequence[str]]) -> Iterator[str]:
    before = "["
    try:
        for batch in filter(None, batches):
            yield before + json.dumps(batch, separators=(",", ":"))[1:-1]
            before = ","
    except DatabaseError:
        # The status has gone out. Without its bracket, no reader can take the list for whole.
        logger.exception("A list was cut short.")
    else:
        yield "]"
