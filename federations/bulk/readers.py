"""Reads a registration file into rows of cells."""

import csv
import io
from dataclasses import dataclass, field
from typing import Any

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_parse

COLUMNS = ("entity_id", "name", "organisation", "entity_type", "jwks", "metadata", "intermediate")


@dataclass(frozen=True)
class Row:
    # Where a person would look for it: "line 7" or "entry 3".
    place: str
    cells: dict[str, Any] = field(default_factory=dict, repr=False)
    problem: str = ""


def rows_read(data: bytes) -> list[Row]:
    """All rows of a CSV or JSON file, or BadInput before any of them is used."""
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadInput(
            f"The file is not UTF-8 text (line {line}). Save it as CSV UTF-8, or as JSON."
        ) from None
    if not text.strip():
        raise BadInput("The file is empty.")
    return _json_rows(text) if text.lstrip()[0] in "[{" else _csv_rows(text)


def _json_rows(text: str) -> list[Row]:
    entries = json_parse(text)
    if not isinstance(entries, list):
        raise BadInput("A JSON file holds an array, with one object for each entity.")
    return [_json_row(f"entry {number}", entry) for number, entry in enumerate(entries, start=1)]


def _json_row(place: str, entry: Any) -> Row:
    if not isinstance(entry, dict):
        return Row(place, problem="The entry is not a JSON object.")
    cells = {_column(name): value for name, value in entry.items()}
    if len(cells) < len(entry):
        return Row(place, problem="The entry has one key in two spellings.")
    return Row(place, cells)


def _csv_rows(text: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    rows: list[Row] = []
    header: list[str] = []
    line = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                if header:
                    rows.append(_csv_row(f"line {line}", header, cells))
                else:
                    header = _header(cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"The CSV cannot be read from line {line} on: {error}.") from None
    return rows


def _header(cells: list[str]) -> list[str]:
    header = [_column(cell) for cell in cells]
    if "entity_id" not in header:
        raise BadInput(
            "The first line names no column entity_id. It must name the columns, separated by "
            f"commas: any of {', '.join(COLUMNS)}."
        )
    for column in COLUMNS:
        if header.count(column) > 1:
            raise BadInput(f"The column {column} appears twice.")
    return header


def _csv_row(place: str, header: list[str], cells: list[str]) -> Row:
    if len(cells) != len(header):
        return Row(
            place,
            problem=f"The row has {len(cells)} cells, but the header has {len(header)}. "
            "Put quotes around a cell that holds a comma.",
        )
    return Row(place, dict(zip(header, cells, strict=True)))


def _column(name: str) -> str:
    plain = "_".join(name.lower().replace("-", " ").split())
    return {"organization": "organisation", "entity_types": "entity_type"}.get(plain, plain)
