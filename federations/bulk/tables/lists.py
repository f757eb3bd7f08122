"""Reads a plain list of identifiers, which has no header."""

import re
from collections.abc import Iterable, Iterator

from federations.bulk.tables.grids import Grid
from federations.bulk.tables.records import Record
from federations.bulk.tables.table import Format, Table
from tenants.doors.errors import BadInput

# A bare host name counts, so that a first line without its scheme is not lost as a header.
_IDENTIFIER = re.compile(
    r"(?:[a-z][a-z0-9+.-]*://|urn:|[\w-]+\.(?=\w\w))[^\s,;|]*(?P<delimited>[,;|]\S*)?",
    re.IGNORECASE,
)
_END_COMMENT = re.compile(r"\s#")
_QUOTED = re.compile(r'"([^"]*)"')
# A spreadsheet that saves one column adds a delimiter for each empty one beside it.
_PADDING = ",; \t\r\n\ufeff"


def list_records(lines: Iterable[str]) -> Iterator[Record]:
    for number, line in enumerate(lines, start=1):
        text = _END_COMMENT.split(line, maxsplit=1)[0].strip(_PADDING)
        if quoted := _QUOTED.fullmatch(text):
            text = quoted[1]
        if text.strip():
            yield Record(f"line {number}", {0: text})


def without_comments(records: Iterable[Record]) -> Iterator[Record]:
    for record in records:
        if not next(iter(record.filled().values()), "").startswith("#"):
            yield record


def is_list(sample: list[Record]) -> bool:
    """Whether records without comments start with an identifier that stands alone."""
    matches = [_identifier(record) for record in sample]
    if not matches or not matches[0]:
        return False
    # A comma is part of the first URL only if most of the others have none.
    plain = sum(1 for match in matches if match and not match["delimited"])
    return not matches[0]["delimited"] or plain >= len(matches) / 2


def list_table(
    format: Format, records: Iterable[Record], *, heading: str | None, column: int = 0
) -> Table:
    if heading is None:
        raise BadInput(
            "The file is a plain list, which is not accepted here. "
            "Add a first row that names the columns."
        )
    return Table(format, [heading], [], map(Grid({column: heading}).row, without_comments(records)))


def _identifier(record: Record) -> re.Match[str] | None:
    cells = list(record.filled().values())
    return _IDENTIFIER.fullmatch(cells[0]) if len(cells) == 1 else None
