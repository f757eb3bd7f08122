"""Reads the cells of a row as a submission."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from entities.findings import Findings
from entities.submissions import Submission, json_text_read
from federations.bulk.importer import SECRET_REMOVED, cell_text
from federations.bulk.tables import Row
from tenants.doors.errors import BadInput
from tenants.validation import MAX_NAME_LENGTH, name_plain

# Column to the field that it fills, and the function that reads it.
Readers = Mapping[str, tuple[str, Callable[[Any], Any]]]

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def row_submission(row: Row) -> Submission:
    """An empty cell is None, which keeps a known entity's value."""
    if rest := row.cells.get("metadata_continued"):
        # An export divides what is too long for one cell of a workbook.
        whole = cell_text(row.cells.get("metadata")) + cell_text(rest)
        row = Row(row.place, row.cells | {"metadata": whole}, row.problem)
    values, findings = cells_read(row, _READERS)
    if len(name := values.get("name", "")) > MAX_NAME_LENGTH:
        # We make such names ourselves, of a long identifier.
        identifier = values.get("identifier")
        values["name"] = None if name == identifier else name.removesuffix(f" ({identifier})")
    return Submission(**values, reading_findings=findings)


def cells_read(row: Row, readers: Readers) -> tuple[dict[str, Any], Findings]:
    """The values of the cells that are not empty, by field."""
    values, findings = {}, Findings()
    if row.problem:
        findings.error("row", "malformed", row.problem)
    for column, cell in row.cells.items():
        cell = cell.strip() if isinstance(cell, str) else cell
        if cell is None or cell == "" or column not in readers:
            continue
        field, read = readers[column]
        if cell == SECRET_REMOVED:
            findings.error(field, "private_key", "This cell held a secret, and was not corrected.")
            continue
        try:
            values[field] = read(cell)
        except BadInput as refusal:
            findings.error(field, refusal.code, str(refusal))
    return values, findings


def column_of(field: str) -> str:
    """The column that a finding's field came from."""
    return next((column for column, (name, _) in _READERS.items() if name == field), field)


def text_cell(cell: Any) -> str:
    if not isinstance(cell, str):
        raise BadInput("This must be a string.")
    return cell


def json_cell(cell: Any) -> Any:
    return json_text_read(cell) if isinstance(cell, str) else cell


def words_cell(cell: Any) -> Any:
    if isinstance(cell, str) and not cell.startswith("["):
        return re.findall(r"[^\s,;|]+", cell)
    return json_cell(cell)


def _boolean(cell: Any) -> bool:
    try:
        return _BOOLEANS[str(cell).lower()]
    except KeyError:
        raise BadInput("Write true or false.") from None


_READERS: Readers = {
    "entity_id": ("identifier", text_cell),
    "name": ("name", lambda cell: name_plain(text_cell(cell))),
    "organisation": ("organisation", text_cell),
    "entity_type": ("entity_types", words_cell),
    "jwks": ("jwks", json_cell),
    "metadata": ("metadata", json_cell),
    "intermediate": ("intermediate", _boolean),
    "saml_metadata": ("descriptor", text_cell),
}
