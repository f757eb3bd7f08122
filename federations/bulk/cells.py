"""Reads the cells of a row as a submission."""

import re
from collections.abc import Callable
from typing import Any

from entities.findings import Findings
from entities.submissions import Submission, json_text_read
from federations.bulk.readers import Row
from tenants.doors.errors import BadInput

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def row_submission(row: Row) -> Submission:
    """An empty cell is None, which keeps a known entity's value."""
    findings = Findings()
    if row.problem:
        findings.error("row", "malformed", row.problem)
    values = {}
    for column, (field, read) in _READERS.items():
        cell = row.cells.get(column)
        cell = cell.strip() if isinstance(cell, str) else cell
        if cell is not None and cell != "":
            with findings.checking(field):
                values[field] = read(cell)
    return Submission(**values, reading_findings=findings)


def column_of(field: str) -> str:
    """The column that a finding's field came from."""
    return next((column for column, (name, _) in _READERS.items() if name == field), field)


def _text(cell: Any) -> str:
    if not isinstance(cell, str):
        raise BadInput("This must be a string.")
    return cell


def _json(cell: Any) -> Any:
    return json_text_read(cell) if isinstance(cell, str) else cell


def _words(cell: Any) -> Any:
    if isinstance(cell, str) and not cell.startswith("["):
        return re.findall(r"[^\s,;|]+", cell)
    return _json(cell)


def _boolean(cell: Any) -> bool:
    try:
        return _BOOLEANS[str(cell).lower()]
    except KeyError:
        raise BadInput("Write true or false.") from None


# Column to the submission's field and the function that reads it.
_READERS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "entity_id": ("identifier", _text),
    "name": ("name", _text),
    "organisation": ("organisation", _text),
    "entity_type": ("entity_types", _words),
    "jwks": ("jwks", _json),
    "metadata": ("metadata", _json),
    "intermediate": ("intermediate", _boolean),
}
