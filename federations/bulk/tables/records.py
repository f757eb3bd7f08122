"""A row of a text file or a worksheet, before its columns have names."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from federations.bulk.tables.limits import MAX_COLUMNS, MAX_ROW_CHARACTERS

_SAMPLE_RECORDS = 50


class Record(NamedTuple):
    """It has at least one cell that is not blank."""

    place: str
    # By column from 0, in order, and without the empty ones: a sheet has 16,384 columns.
    cells: dict[int, str]
    # How many cells were written, empty ones included. A worksheet does not say.
    width: int | None = None
    problem: str = ""

    def filled(self) -> dict[int, str]:
        return {column: cell.strip() for column, cell in self.cells.items() if cell.strip()}


def cells_capped(cells: dict[int, str]) -> dict[int, str]:
    """Keep no more of a very wide record than it takes to refuse it."""
    if len(cells) <= MAX_COLUMNS:
        return cells
    return dict(islice((item for item in cells.items() if item[1].strip()), MAX_COLUMNS + 1))


def records_sample(records: Iterable[Record]) -> list[Record]:
    """The top of a file, in which its header is looked for. Long records make it shorter."""
    sample, characters = [], 0
    for record in islice(records, _SAMPLE_RECORDS):
        sample.append(record)
        characters += sum(map(len, record.cells.values()))
        if characters > MAX_ROW_CHARACTERS:
            break
    return sample
