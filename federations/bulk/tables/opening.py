"""Tells a file's format from its content, and hands it to the reader of that format."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO

from federations.bulk.tables import foreign
from federations.bulk.tables.delimited import delimited_open
from federations.bulk.tables.encodings import text_open
from federations.bulk.tables.json_tables import is_json, json_open
from federations.bulk.tables.limits import MAX_FILE_BYTES, MAX_ROWS
from federations.bulk.tables.saml import is_xml, saml_open
from federations.bulk.tables.sheets import sheet_open
from federations.bulk.tables.table import Format, Row, Table
from federations.bulk.tables.text import Text
from tenants.doors.errors import BadInput

_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")


def table_open(
    file: IO[bytes],
    *,
    is_heading: Callable[[str], bool],
    list_heading: str | None = None,
    encoding: str = "",
    delimiter: str = "",
    sheet: str = "",
) -> Table:
    """Read a seekable file, which must stay open until the rows are read.

    `is_heading` knows the column names by which the header is found. `list_heading` names the
    column of a plain list; without it, lists are refused. The other options override detection,
    and are ignored by formats that have no use for them.

    A file that cannot be read raises BadInput, here or from the rows: use none before the last.
    """
    file.seek(0, io.SEEK_END)
    if file.tell() > MAX_FILE_BYTES:
        raise BadInput(
            f"The file is larger than {MAX_FILE_BYTES / 2**30:g} GiB. Split it into several."
        )
    file.seek(0)
    start = file.read(foreign.START_BYTES)
    if start.startswith(_ZIP_SIGNATURES):
        table = sheet_open(file, is_heading=is_heading, list_heading=list_heading, name=sheet)
        return replace(table, rows=_within_limit(table.rows))

    if list_heading and is_xml(start):
        table = saml_open(file, key_heading=list_heading)
        return replace(table, rows=_within_limit(table.rows))

    foreign.signature_check(start)
    text, notes = text_open(file, encoding)
    opening = text.opening()
    if not opening:
        raise BadInput("The file is empty.")
    foreign.markup_check(opening)
    if is_json(opening):
        table = json_open(text, is_heading=is_heading, list_heading=list_heading)
    else:
        table = delimited_open(
            text, is_heading=is_heading, list_heading=list_heading, delimiter=delimiter
        )
    _lines_check(text, table.format)
    table.notes[:0] = notes
    return replace(table, rows=_within_limit(table.rows))


def _lines_check(text: Text, format: Format) -> None:
    """Count before reading, which would reach the limit only after minutes."""
    if format == "JSON" or text.opening().startswith("["):
        return
    if sum(chunk.count("\n") for chunk in text.chunks(unify_line_ends=True)) < MAX_ROWS:
        return
    is_delimited, in_quotes = format in ("CSV", "TSV"), False
    rows = -1 if is_delimited else 0  # The header is none.
    for number, line in enumerate(text.lines(), start=1):
        if not in_quotes and line.strip(',;|" \t\r\n'):
            rows += 1
            if rows > MAX_ROWS:
                raise _too_many(f"line {number}")
        if is_delimited and line.count('"') % 2:
            in_quotes = not in_quotes


def _within_limit(rows: Iterator[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows, start=1):
        if count > MAX_ROWS:
            raise _too_many(row.place)
        yield row


def _too_many(place: str) -> BadInput:
    return BadInput(f"The file has more than {MAX_ROWS:,} rows. Split it before {place}.")
