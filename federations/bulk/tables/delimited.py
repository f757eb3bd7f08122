"""Reads text as CSV, TSV or a plain list, and finds its delimiter by the header."""

import re
import string
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from federations.bulk.tables.grids import grid_table
from federations.bulk.tables.headers import Header, header_find
from federations.bulk.tables.lists import is_list, list_records, list_table, without_comments
from federations.bulk.tables.records import Record, records_sample
from federations.bulk.tables.splitting import Splitter
from federations.bulk.tables.table import Table
from federations.bulk.tables.text import Text
from tenants.doors.errors import BadInput

# In order of preference.
_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
_BY_NAME = {name: delimiter for delimiter, name in _NAMES.items()} | {r"\t": "\t"}
_POSSIBLE = set(string.punctuation + "\t") - {'"'}
_SEP_LINE = re.compile(r'"?sep=([^\r\n])"?[,;|\s]*', re.IGNORECASE)


def delimited_open(
    text: Text, *, is_heading: Callable[[str], bool], list_heading: str | None, delimiter: str
) -> Table:
    sep_line = _SEP_LINE.fullmatch(next(text.lines()))
    skipped = 1 if sep_line else 0
    named = delimiter or (sep_line[1] if sep_line else "")

    def records(delimiter: str) -> Iterator[Record]:
        lines = islice(text.lines(), skipped, None)
        return iter(Splitter(lines, delimiter, first_line=skipped + 1))

    def identifiers() -> Iterator[Record]:
        return without_comments(islice(list_records(text.lines()), skipped, None))

    candidates = [_delimiter_checked(named)] if named else list(_NAMES)
    samples = {candidate: _readable_sample(records(candidate)) for candidate in candidates}
    if is_list(records_sample(identifiers())):
        uncommented = (list(without_comments(sample)) for sample in samples.values())
        if not any(header_find(each, is_heading).known_headings for each in uncommented if each):
            return list_table("list", identifiers(), heading=list_heading)

    headers = {each: header_find(sample, is_heading) for each, sample in samples.items() if sample}
    if not headers or (len(headers) < len(candidates) and not any(identifiers())):
        # If a broken quote is why nothing was found, reading again reports it.
        next(records(candidates[0]), None)
        raise BadInput("The file is empty.")
    delimiter = _best_delimiter(headers)
    return grid_table(
        "TSV" if delimiter == "\t" else "CSV",
        headers[delimiter],
        records(delimiter),
        is_heading=is_heading,
        delimiter_name=_NAMES.get(delimiter, "delimiter"),
    )


def _delimiter_checked(named: str) -> str:
    delimiter = _BY_NAME.get(named.lower(), named)
    if delimiter not in _POSSIBLE:
        raise BadInput(
            f"{named[:10]!r} cannot be the delimiter. Name a comma, semicolon, tab or pipe, or "
            "another punctuation mark."
        )
    return delimiter


def _readable_sample(records: Iterator[Record]) -> list[Record]:
    """With the wrong delimiter, good text may be unreadable. With the right one, the rows tell."""

    def readable() -> Iterator[Record]:
        with suppress(BadInput):
            yield from records

    return records_sample(readable())


def _best_delimiter(headers: dict[str, Header]) -> str:
    merits = {delimiter: _merit(header) for delimiter, header in headers.items()}
    best, *rivals = [each for each, merit in merits.items() if merit == max(merits.values())]
    header = headers[best]
    if rivals and len(header.record.filled()) > 1 and not (header.known_headings or header.is_data):
        raise BadInput(
            f"The columns on {header.record.place} may be separated by a {_NAMES[best]} or by a "
            f"{_NAMES[rivals[0]]}. Name the delimiter."
        )
    return best


def _merit(header: Header) -> tuple[int, ...]:
    """Known headings count most; then that the header has columns, and that the rows fit them."""
    width = header.record.width or 0
    # Any delimiter that the file lacks would fit a single column.
    fitting = sum(record.width == width > 1 for record in header.below)
    has_columns = width > 1 and (header.known_headings > 0 or fitting >= len(header.below) / 2)
    return header.known_headings, has_columns, -len(header.titles), fitting, width
