"""Reads the files that people have as rows of cells. It knows no column's meaning, nor Django."""

from federations.bulk.tables.limits import (
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    MAX_ROW_CHARACTERS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
)
from federations.bulk.tables.opening import table_open
from federations.bulk.tables.table import Row, Table

__all__ = [
    "MAX_COLUMNS",
    "MAX_FILE_BYTES",
    "MAX_ROWS",
    "MAX_ROW_CHARACTERS",
    "MAX_UNPACKED_BYTES",
    "Row",
    "Table",
    "table_open",
]
