"""Makes one organisation of the rows whose key cells are equal, and points out what looks odd."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from federations.bulk.columns import REFUSAL_HEADINGS, Layout, heading_shown, plain
from federations.bulk.importer import Item, cell_text
from federations.bulk.likeness import likeness
from federations.bulk.participant_cells import CONTACT_COLUMNS, row_values
from federations.bulk.tables import Row
from tenants.doors.errors import BadInput
from tenants.doors.json_text import is_storable
from tenants.doors.jwks import may_hold_secret
from tenants.validation import name_plain

MAX_GROUP_ROWS = 1000
# A group's rows add up in these, so that differing there is nothing odd.
ADDITIVE_COLUMNS = ("domains", *CONTACT_COLUMNS, "administrator")


class Grouping:
    def __init__(self, layout: Layout, key: Sequence[str], scratch: sqlite3.Connection) -> None:
        """`key` holds headings of the file."""
        self.layout, self.key, self.scratch = layout, key, scratch
        self.name_heading = layout.by_column.get("name")
        self.column_of = {heading: name for name, heading in layout.by_column.items()}
        additive = {layout.by_column.get(name) for name in ADDITIVE_COLUMNS}
        unremarkable = {*key, *additive, *REFUSAL_HEADINGS}
        self.compared = [each for each in layout.headings if each not in unremarkable]
        scratch.executescript(
            "CREATE TABLE rows (key, item); CREATE INDEX rows_by_key ON rows (key);"
            "CREATE TABLE names (likeness, name, key, PRIMARY KEY (likeness, name, key))"
        )

    def known_add(self, names: Iterable[str]) -> None:
        """The organisations that exist, to find a row's likely duplicates among."""
        rows = ((likeness(name), name_plain(name)) for name in names)
        self.scratch.executemany("INSERT OR IGNORE INTO names VALUES (?, ?, '')", rows)

    def add(self, row: Row) -> None:
        values, findings = row_values(self.layout.cells_of(row))
        cells = {heading: cell_text(row.cells.get(heading)).strip() for heading in self.key}
        cells = {heading: name_plain(text) for heading, text in cells.items()}
        if not findings.errors and not (any(cells.values()) and all(map(_is_fit, cells.values()))):
            findings.error("row", "no_key", "The key cells are empty, or cannot be stored.")
        key = (
            None
            if findings.errors
            else _digest(
                {self.column_of.get(heading, heading): text for heading, text in cells.items()}
            )
        )
        if key:
            self.scratch.execute(
                "INSERT OR IGNORE INTO names VALUES (?, ?, ?)",
                [likeness(values["name"]), name_plain(values["name"]), key],
            )
            others = [text for heading, text in cells.items() if heading != self.name_heading]
            if others:
                values |= {"key": key, "distinction": ", ".join(filter(None, others))}
        item = Item([row], findings, values)
        self.scratch.execute("INSERT INTO rows VALUES (?, ?)", [key, json.dumps(item.as_json())])

    def groups(self) -> Iterator[Item]:
        """In the order of their first rows. A refused row stands alone."""
        firsts = (
            "SELECT key, item FROM rows AS this WHERE key IS NULL "
            "OR rowid = (SELECT min(rowid) FROM rows WHERE key = this.key) ORDER BY rowid"
        )
        for key, stored in self.scratch.execute(firsts):
            yield self._group(key) if key else Item.from_json(json.loads(stored))

    def _group(self, key: str) -> Item:
        select = "SELECT item FROM rows WHERE key = ? ORDER BY rowid LIMIT ?"
        stored = self.scratch.execute(select, [key, MAX_GROUP_ROWS + 1])
        group, *others = (Item.from_json(json.loads(item)) for (item,) in stored)
        if len(others) >= MAX_GROUP_ROWS:
            raise BadInput(
                f"More than {MAX_GROUP_ROWS:,} rows have the key of {group.rows[0].place}. "
                "Choose key columns that tell organisations apart."
            )
        for other in others:
            group.rows += other.rows
            _values_merge(group.values, other.values)
        self._differences_warn(group)
        self._likeness_warn(group, key)
        return group

    def _differences_warn(self, group: Item) -> None:
        differing = [
            heading
            for heading in self.compared
            if len({cell_text(row.cells.get(heading)).strip() for row in group.rows} - {""}) > 1
        ]
        if differing:
            places = ", ".join(row.place for row in group.rows[:5])
            group.findings.warn(
                "name",
                "rows_differ",
                f"{len(group.rows)} rows ({places}{', …' if len(group.rows) > 5 else ''}) make "
                f"one organisation, but differ in {', '.join(map(heading_shown, differing))}. The "
                "first value counts. If they are not the same body, add a column to the key.",
            )

    def _likeness_warn(self, group: Item, key: str) -> None:
        name = name_plain(group.values["name"])
        first = "SELECT key FROM names WHERE likeness = ? AND name = ? AND key != '' ORDER BY rowid"
        group.values["is_first"] = self.scratch.execute(
            first, [likeness(name), name]
        ).fetchone() == (key,)
        select = (
            "SELECT name FROM names WHERE likeness = ? AND key != ? AND (name != ? OR key != '')"
        )
        for (other,) in self.scratch.execute(f"{select} LIMIT 1", [likeness(name), key, name]):
            code, message = (
                ("same_name", "Another row has this name and another key, so they are kept apart.")
                if other == name
                else (
                    "likely_duplicate",
                    f"This may be the same as {other!r}. They are kept apart.",
                )
            )
            group.findings.warn("name", code, message)


def _values_merge(values: dict[str, Any], later: dict[str, Any]) -> None:
    for name, value in later.items():
        if name in ADDITIVE_COLUMNS:
            values[name] = [*values.get(name, ()), *value]
        elif not values.get(name):
            values[name] = value


def _is_fit(text: str) -> bool:
    return is_storable(text) and not may_hold_secret(text)


def _digest(cells: dict[str, str]) -> str:
    """The same for these key cells in any later file, whatever it calls and orders our columns."""
    named = sorted((plain(heading), text) for heading, text in cells.items())
    return hashlib.sha256(json.dumps(named).encode()).hexdigest()
