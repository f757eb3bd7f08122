"""Writes rows of text as CSV or xlsx, in little memory, and so that text stays text."""

import csv
import io
import re
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from itertools import chain
from typing import IO, Any

from django.http import FileResponse
from xlsxwriter import Workbook

from tenants.doors.errors import BadInput

Rows = Iterable[Sequence[str]]

# Excel's limits. It counts the headings as a row, and a cell in UTF-16 units.
MAX_XLSX_ROWS = 1_048_576
MAX_XLSX_CELL_LENGTH = 32_767

# Apostrophes that were there get one more too, so that a reader can undo this exactly.
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
_COLUMN_WIDTH = 32


class TooLargeForWorkbook(BadInput):
    """A workbook would lose some of the text. CSV has no such limit."""


def spreadsheet_response(
    *, name: str, format: str, headings: Sequence[str], rows: Rows
) -> FileResponse:
    """The download `name.format`. Raises TooLargeForWorkbook rather than cut anything off.

    Through a file: a stream would outlive the tenant's scope, and could fail after its 200.
    """
    content_type, write = _FORMATS[format]
    with ExitStack() as on_failure:
        file = on_failure.enter_context(tempfile.TemporaryFile())
        write(file, headings, rows)
        on_failure.pop_all()
    file.seek(0)
    response = FileResponse(
        file, as_attachment=True, filename=f"{name}.{format}", content_type=content_type
    )
    response.block_size = 1 << 16
    return response


def csv_write(file: IO[bytes], headings: Sequence[str], rows: Rows) -> None:
    """With a byte order mark, without which Excel does not read UTF-8. The file stays open."""
    text = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")
    try:
        csv.writer(text).writerows(map(_defused, row) for row in chain([headings], rows))
    finally:
        text.detach()


def xlsx_write(file: IO[bytes], headings: Sequence[str], rows: Rows) -> None:
    # In a folder of our own, since xlsxwriter removes its scratch files only when it succeeds.
    with tempfile.TemporaryDirectory() as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        with Workbook(file, options) as workbook:
            sheet = workbook.add_worksheet()
            # The text format keeps a cell text also after someone has edited it.
            as_text = workbook.add_format({"num_format": "@"})
            sheet.set_column(0, len(headings) - 1, _COLUMN_WIDTH, as_text)
            sheet.set_row(0, None, workbook.add_format({"num_format": "@", "bold": True}))
            sheet.freeze_panes(1, 0)
            _sheet_fill(sheet, headings, rows)


def xlsx_length_check(row_count: int) -> None:
    """Refuse more rows than fit below the headings."""
    if row_count >= MAX_XLSX_ROWS:
        raise TooLargeForWorkbook(
            f"A workbook holds up to {MAX_XLSX_ROWS - 1:,} rows below its headings. "
            "Use CSV instead."
        )


def xlsx_cell_split(text: str) -> tuple[str, str]:
    """What fits a cell, and the rest. Not cut beside a space, which a reader might strip."""
    units = text.encode("utf-16-le")[: 2 * MAX_XLSX_CELL_LENGTH]
    cut = len(units.decode("utf-16-le", errors="ignore"))
    while 0 < cut < len(text) and (text[cut - 1].isspace() or text[cut].isspace()):
        cut -= 1
    return text[:cut], text[cut:]


def _defused(cell: str) -> str:
    return f"'{cell}" if _FORMULA_START.match(cell) else cell


def _sheet_fill(sheet: Any, headings: Sequence[str], rows: Rows) -> None:
    for index, row in enumerate(chain([headings], rows)):
        xlsx_length_check(index)
        for column, cell in enumerate(row):
            # `write` would guess at formulas and links. This returns non-zero if it cut the text.
            if cell and sheet.write_string(index, column, cell):
                raise TooLargeForWorkbook(
                    f"A workbook's cell holds up to {MAX_XLSX_CELL_LENGTH:,} characters, and "
                    f"{headings[column]} in row {index + 1:,} has more. Use CSV instead."
                )


_FORMATS: dict[str, tuple[str, Callable[[IO[bytes], Sequence[str], Rows], None]]] = {
    "csv": ("text/csv; charset=utf-8", csv_write),
    "xlsx": ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", xlsx_write),
}
FORMATS = tuple(_FORMATS)
