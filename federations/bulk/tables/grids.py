"""Names the cells of records by their header, for delimited text and worksheets alike."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from federations.bulk.tables.headers import Header
from federations.bulk.tables.headings import heading_clean, heading_quote, heading_unused
from federations.bulk.tables.limits import MAX_COLUMNS, too_wide
from federations.bulk.tables.records import Record
from federations.bulk.tables.table import Format, Row, Table
from tenants.doors.errors import BadInput


class Grid:
    def __init__(self, columns: dict[int, str]) -> None:
        self.columns = columns

    def row(self, record: Record, problem: str = "") -> Row:
        written = record.cells
        cells = {heading: written.get(column, "") for column, heading in self.columns.items()}
        problem = record.problem or problem
        if not written.keys() <= self.columns.keys() and (strays := self._strays(record)):
            for column in strays:
                cells[heading_unused(f"column {column + 1}", set(cells))] = written[column]
            problem = problem or (
                f"The row has data in column {strays[0] + 1}, which has no heading. "
                "Name the column, or clear the cell."
            )
        if not problem and "\0" in "".join(written.values()):
            problem = "The row holds a NUL character. Remove it."
        return Row(record.place, cells, problem)

    def _strays(self, record: Record) -> list[int]:
        return [column for column in record.filled() if column not in self.columns]


def grid_table(
    format: Format,
    header: Header,
    records: Iterable[Record],
    *,
    is_heading: Callable[[str], bool],
    delimiter_name: str = "",
) -> Table:
    """`records` are all of the file's, from the top."""
    place = header.record.place
    if header.is_data:
        raise BadInput(
            f"The file has no header: {place} holds data. Add a row above it that names the "
            "columns."
        )
    if header.record.problem:
        raise BadInput(f"The header on {place} cannot be read. {header.record.problem}")
    notes = [f"The header is on {place}; what is above it was skipped."] if header.titles else []
    grid = Grid(_columns(header.record, is_heading, notes))
    widths = _accepted_widths(header, notes)

    def rows() -> Iterator[Row]:
        first_column = min(grid.columns)
        names = _names(header.record)
        repeats = 0
        for record in islice(records, len(header.titles) + 1, None):
            # The search in one cell spares nearly every row the full comparison.
            if (
                names[first_column] in record.cells.get(first_column, "")
                and _names(record) == names
            ):
                if not repeats:
                    notes.append(f"Repeats of the header were skipped, first on {record.place}.")
                repeats += 1
            elif record.width is None or record.width in widths:
                yield grid.row(record)
            else:
                yield grid.row(record, _miscounted(record, header.record, delimiter_name))

    return Table(format, list(grid.columns.values()), notes, rows())


def _names(record: Record) -> dict[int, str]:
    names = {column: heading_clean(cell) for column, cell in record.cells.items()}
    return {column: name for column, name in names.items() if name}


def _columns(header: Record, is_heading: Callable[[str], bool], notes: list[str]) -> dict[int, str]:
    names = _names(header)
    if not names:
        raise BadInput(f"The header on {header.place} names no column. Give each a name.")
    if len(names) > MAX_COLUMNS:
        raise too_wide(header.place)
    columns: dict[int, str] = {}
    for column, name in names.items():
        if name in columns.values():
            twice = f"The column {heading_quote(name)} appears twice."
            if is_heading(name):
                raise BadInput(f"{twice} Rename or remove one on {header.place}.")
            notes.append(f"{twice} A number was added to the name of column {column + 1}.")
            name = heading_unused(name, {*names.values(), *columns.values()})
        columns[column] = name
    return columns


def _accepted_widths(header: Header, notes: list[str]) -> set[int]:
    """An empty cell too many is accepted only as the file's habit.

    In a single row it may as well be the last column, pushed out by a delimiter inside a cell.
    """
    if header.record.width is None:
        return set()
    named_width = max(_names(header.record)) + 1
    widths = {named_width, header.record.width}
    counts = Counter(record.width or 0 for record in [header.record, *header.below])
    usual = counts.most_common(1)[0][0]
    if usual > header.record.width and all(
        max(record.filled()) < named_width for record in header.below if record.width == usual
    ):
        notes.append("The rows end in more delimiters than the header. Those were ignored.")
        widths.add(usual)
    return widths


def _miscounted(record: Record, header: Record, delimiter_name: str) -> str:
    return (
        f"The row has {record.width} cells, but the header has {header.width}. "
        f"Put quotes around a cell that holds a {delimiter_name}."
    )
