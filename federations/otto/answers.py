"""`depth` and `filter`, and an answer of any size in little memory."""

import json
import tempfile
from collections.abc import Collection, Iterator
from typing import IO, Any

from django.http import FileResponse, HttpResponseBase, QueryDict
from rest_framework.response import Response

from federations.otto.jspath import InvalidFilter, filter_parse
from federations.otto.properties import as_list
from federations.otto.reading import BATCH_SIZE, Document
from tenants.doors.errors import BadInput

# A filter needs its whole document in memory.
MAX_FILTERED_RECORDS = 10_000


class Shaping:
    """What the query asks to be done to an answer. It is judged before anything is read."""

    def __init__(self, query: QueryDict, expandable: Collection[str]) -> None:
        names = {name.strip() for value in query.getlist("depth") for name in value.split(",")}
        if not names <= set(expandable):
            raise BadInput("Invalid depth parameter")
        self.filter = filter_parse(",".join(query.getlist("filter"))) if "filter" in query else None
        self.depth = names | (self.filter.looks_inside & set(expandable) if self.filter else set())

    def answer(self, document: Document, expanded: Document) -> HttpResponseBase:
        """`expanded` is `document` with iterators in place of the arrays that `depth` names."""
        size = sum(len(as_list(document.get(name))) for name in self.depth)
        if self.filter and size > MAX_FILTERED_RECORDS:
            raise InvalidFilter(
                f"A filter looks into up to {MAX_FILTERED_RECORDS:,} linked records. Page through "
                "their own list instead, narrowed by a parameter such as federation."
            )
        if size > BATCH_SIZE and not self.filter:
            return _spooled(expanded)
        whole = {k: list(v) if isinstance(v, Iterator) else v for k, v in expanded.items()}
        return Response(self.filter.apply(whole) if self.filter else whole)


def _spooled(document: Document) -> FileResponse:
    """Through a file: a stream would outlive the tenant's scope, and could fail after its 200."""
    file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it.
    file.writelines(piece.encode() for piece in _pieces(document))
    file.seek(0)
    response = FileResponse(file, content_type="application/json")
    response.block_size = 1 << 16
    return response


def _pieces(document: Document) -> Iterator[str]:
    for position, (name, value) in enumerate(document.items()):
        yield f"{',' if position else '{'}{_json(name)}:"
        if isinstance(value, Iterator):
            yield "["
            yield from (("," if index else "") + _json(item) for index, item in enumerate(value))
            yield "]"
        else:
            yield _json(value)
    yield "}"


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
