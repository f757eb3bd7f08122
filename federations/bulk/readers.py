"""Reads a small registration file at once. An import streams its file instead: see `staging`."""

import io

from federations.bulk.columns import Layout, plain
from federations.bulk.entities import EntityImporter
from federations.bulk.tables import Row, table_open

__all__ = ["COLUMNS", "Row", "rows_read"]

COLUMNS = tuple(column.name for column in EntityImporter.columns if not column.internal)


def rows_read(data: bytes) -> list[Row]:
    """All rows, with their cells by our column names, or BadInput before any of them is used."""
    known = {spelling for column in EntityImporter.columns for spelling in column.spellings}
    table = table_open(
        io.BytesIO(data), is_heading=lambda text: plain(text) in known, list_heading="entity_id"
    )
    rows = list(table.rows)
    layout = Layout(EntityImporter.columns, table.headings, {})
    if not table.format.startswith("JSON"):
        layout.check(has_one_header=True)
    unknown = {
        heading: "_".join(heading.lower().replace("-", " ").split()) for heading in layout.unused
    }
    read = [layout.cells_of(row) for row in rows]
    for row, ours in zip(rows, read, strict=True):
        if not ours.problem:
            ours.cells.update(
                {unknown[each]: row.cells[each] for each in unknown.keys() & row.cells}
            )
    return read
