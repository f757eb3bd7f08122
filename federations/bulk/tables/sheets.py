"""Chooses a workbook's sheet, and reads it as a table."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import IO

from federations.bulk.tables.grids import grid_table
from federations.bulk.tables.headers import header_find
from federations.bulk.tables.limits import MAX_ROW_CHARACTERS, MAX_UNPACKED_BYTES
from federations.bulk.tables.lists import is_list, list_table, without_comments
from federations.bulk.tables.records import Record, cells_capped, records_sample
from federations.bulk.tables.table import Row, Table
from tenants.doors.errors import BadInput
from tenants.doors.workbooks import Sheet, SheetRow, Workbook

_MAX_NAMES_SHOWN = 10


def sheet_open(
    file: IO[bytes], *, is_heading: Callable[[str], bool], list_heading: str | None, name: str
) -> Table:
    workbook = Workbook(
        file, max_unpacked_bytes=MAX_UNPACKED_BYTES, max_row_characters=MAX_ROW_CHARACTERS
    )
    notes: list[str] = []
    sheet = _named(workbook, name) if name else _evident(workbook, is_heading, notes)
    records = _records(workbook, sheet)
    sample = records_sample(records)
    if not sample:
        raise BadInput(f"The sheet {_listed([sheet])} is empty. Name another.")

    header = header_find(sample, is_heading)
    uncommented = list(without_comments(sample))
    if is_list(uncommented) and not header_find(uncommented, is_heading).known_headings:
        column = min(uncommented[0].filled())
        table = list_table("xlsx", chain(sample, records), heading=list_heading, column=column)
    else:
        table = grid_table("xlsx", header, chain(sample, records), is_heading=is_heading)
    table.notes[:0] = notes
    return replace(table, rows=_noting_layout(table, sheet))


def _named(workbook: Workbook, name: str) -> Sheet:
    for sheet in workbook.sheets:
        if sheet.name.strip().casefold() == name.strip().casefold():
            return sheet
    raise BadInput(
        f"The workbook has no sheet {name[:40]!r}. Name one of {_listed(workbook.sheets)}."
    )


def _evident(workbook: Workbook, is_heading: Callable[[str], bool], notes: list[str]) -> Sheet:
    with_data, with_headings = [], []
    for sheet in workbook.sheets:
        if sample := records_sample(_records(workbook, sheet)):
            with_data.append(sheet)
            if header_find(sample, is_heading).known_headings:
                with_headings.append(sheet)
    if not with_data:
        raise BadInput("The workbook is empty.")
    # The sender may not even know of a hidden sheet, so it never wins over one in sight.
    visible = [sheet for sheet in with_data if not sheet.is_hidden] or with_data
    candidates = [sheet for sheet in visible if sheet in with_headings] or visible
    if len(candidates) > 1:
        raise BadInput(
            f"The workbook has several sheets with data: {_listed(with_data)}. "
            "Name the sheet to read."
        )
    chosen = candidates[0]
    if others := [sheet for sheet in with_data if sheet is not chosen]:
        notes.append(f"Only the sheet {_listed([chosen])} was read, not {_listed(others)}.")
    elif chosen.is_hidden:
        notes.append(f"The sheet {_listed([chosen])} was read, since no other has data.")
    return chosen


def _listed(sheets: list[Sheet]) -> str:
    names = [f"{sheet.name[:40]!r}{' (hidden)' if sheet.is_hidden else ''}" for sheet in sheets]
    more = len(names) - _MAX_NAMES_SHOWN
    return ", ".join(names[:_MAX_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _records(workbook: Workbook, sheet: Sheet) -> Iterator[Record]:
    return map(_record, workbook.rows(sheet))


def _record(row: SheetRow) -> Record:
    return Record(f"row {row.number}", cells_capped(row.cells), problem=row.problem)


def _noting_layout(table: Table, sheet: Sheet) -> Iterator[Row]:
    yield from table.rows
    if sheet.first_hidden_row:
        table.notes.append(
            f"Hidden or filtered rows were read too, first row {sheet.first_hidden_row}."
        )
    if sheet.last_merge_over_rows:
        table.notes.append(
            f"Cells are merged over several rows, as in {sheet.last_merge_over_rows}. "
            "Their value counts for the first row only."
        )
