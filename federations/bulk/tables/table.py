"""What every format is read into."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

Format = Literal["CSV", "TSV", "xlsx", "JSON", "JSON Lines", "list", "SAML"]


@dataclass(frozen=True, slots=True)
class Row:
    # Where a person would look for it: "line 7", "row 7" or "entry 3".
    place: str
    # By heading. A row with a problem also has its cells without one, as "column 8".
    cells: dict[str, Any] = field(default_factory=dict, repr=False)
    problem: str = ""


@dataclass(frozen=True)
class Table:
    """`headings` and `notes` are complete only once `rows` is exhausted."""

    format: Format
    headings: list[str]
    # What was assumed, for the user to check.
    notes: list[str]
    rows: Iterator[Row]
