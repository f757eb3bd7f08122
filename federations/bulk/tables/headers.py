"""Finds the header among the first records, below any titles."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_high

from federations.bulk.tables.headings import heading_clean
from federations.bulk.tables.records import Record

_DATA = re.compile(r'[a-z][a-z0-9+.-]*://|urn:|\{\s*"|\[\s*["{]', re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    record: Record
    titles: list[Record]
    # The rest of the sample.
    below: list[Record]
    known_headings: int

    @property
    def is_data(self) -> bool:
        return not self.known_headings and _holds_data(self.record)


def header_find(sample: list[Record], is_heading: Callable[[str], bool]) -> Header:
    """The first record with the most known headings, or else the first that is no mere title."""
    widths = [len(record.filled()) for record in sample]
    known = [0] * len(sample)
    for index, record in enumerate(sample):
        headings = filter(None, map(heading_clean, record.cells.values()))
        count = sum(map(is_heading, headings))
        # A cell of data may happen to read "Organisation".
        is_chance = count == 1 and 2 <= widths[index] <= max(widths[:index], default=0)
        if index == 0 or not (is_chance or _holds_data(record)):
            known[index] = count

    if any(known):
        best = max(range(len(sample)), key=lambda index: (known[index], widths[index] > 1))
    else:
        usual_width = median_high(widths[len(widths) // 2 :])
        best = next(index for index, width in enumerate(widths) if width >= 0.75 * usual_width)
    return Header(sample[best], sample[:best], sample[best + 1 :], known[best])


def _holds_data(record: Record) -> bool:
    return any(_DATA.match(cell) for cell in record.filled().values())
