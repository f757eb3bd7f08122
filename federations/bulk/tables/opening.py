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
from federations.bulk.tables.sheets import sheet_open
from federations.bulk.tables.table import Row, Table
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
    table.notes[:0] = notes
    return replace(table, rows=_within_limit(table.rows))


def _within_limit(rows: Iterator[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows, start=1):
        if count > MAX_ROWS:
            raise BadInput(
                f"The file has more than {MAX_ROWS:,} rows. Split it before {row.place}."
            )
        yield row
