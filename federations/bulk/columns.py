"""Finds our columns among a file's headings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from federations.bulk.tables import Row
from tenants.doors.errors import BadInput
from tenants.doors.jwks import may_hold_secret

OPTIONS_HEADING = "refused_options"
# What a download of refused rows adds, and a second import of it takes for no data.
REFUSAL_HEADINGS = (
    "refused_at",
    "refused_column",
    "refused_because",
    "refused_fix",
    OPTIONS_HEADING,
    "refused_surplus",
)


@dataclass(frozen=True)
class Column:
    name: str
    about: str
    # What to do about a refusal in it, unless the refusal's code has advice of its own.
    fix: str
    example: str = ""
    # The other headings that people give it, the likeliest first.
    aliases: Sequence[str] = ()
    required: bool = False
    # Only our own exports have it, so no template or form offers it.
    internal: bool = False

    @cached_property
    def spellings(self) -> list[str]:
        return [plain(heading) for heading in (self.name, *self.aliases)]


def plain(heading: str) -> str:
    """Without case, spacing and punctuation, in which people's headings differ."""
    return re.sub(r"[\W_]+", "", heading.casefold()).replace("organization", "organisation")


def heading_find(wanted: str, headings: Sequence[str]) -> str:
    """The file's own spelling of a heading that someone has named."""
    found = [each for each in headings if each == wanted] or [
        each for each in headings if plain(each) == plain(wanted)
    ]
    if not found:
        raise BadInput(f"The file has no column {wanted[:60]!r}. It has: {_listed(headings)}.")
    return found[0]


class Layout:
    """Which heading holds each column: the one chosen for it, or else one of its usual names."""

    def __init__(
        self, columns: Sequence[Column], headings: Sequence[str], chosen: Mapping[str, str]
    ) -> None:
        self.headings = headings
        self.by_column = {
            name: heading_find(heading, headings) for name, heading in chosen.items() if heading
        }
        free = {
            plain(each): each for each in reversed(headings) if each not in self.by_column.values()
        }
        for column in columns:
            usual = [free[spelling] for spelling in column.spellings if spelling in free]
            if usual and column.name not in chosen:
                self.by_column[column.name] = usual[0]
        # The entries of a JSON file may each spell a key their own way.
        self._spellings = {
            name: [heading]
            if chosen.get(name) == heading
            else [each for each in headings if plain(each) == plain(heading)]
            for name, heading in self.by_column.items()
        }
        self._missing = [
            each.name for each in columns if each.required and each.name not in self.by_column
        ]

    @property
    def unused(self) -> list[str]:
        used = {each for spellings in self._spellings.values() for each in spellings}
        return [each for each in self.headings if each not in used and each not in REFUSAL_HEADINGS]

    def check(self, *, has_one_header: bool) -> None:
        if self._missing:
            raise BadInput(
                f"The file names no column {self._missing[0]}. It has: {_listed(self.headings)}. "
                "Rename one, or say which of them it is."
            )
        for name, spellings in self._spellings.items():
            if has_one_header and len(spellings) > 1:
                raise BadInput(f"The column {name} appears twice.")

    def cells_of(self, row: Row) -> Row:
        """The row, with its cells by our names."""
        if str(row.cells.get(REFUSAL_HEADINGS[-1]) or "").strip():
            problem = (
                f"Its values may be in the wrong columns. Check, and empty {REFUSAL_HEADINGS[-1]}."
            )
            return Row(row.place, {}, problem)
        cells: dict[str, Any] = {}
        for name, spellings in self._spellings.items():
            for heading in spellings:
                if heading in row.cells:
                    if name in cells:
                        return Row(row.place, {}, "The entry has one key in two spellings.")
                    cells[name] = row.cells[heading]
        return Row(row.place, {} if row.problem else cells, row.problem)


def _listed(headings: Sequence[str]) -> str:
    return ", ".join(map(heading_shown, headings[:30])) or "none"


def heading_shown(heading: str) -> str:
    """A file without a header has data in its place."""
    return "(a private key)" if may_hold_secret(heading) else repr(heading[:60])
