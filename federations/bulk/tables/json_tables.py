"""Reads JSON and JSON Lines as a table. The values in its cells still need `json_check`."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from federations.bulk.tables.headings import heading_clean, heading_quote
from federations.bulk.tables.json_stream import ARRAY_FIX, JsonStream
from federations.bulk.tables.limits import MAX_COLUMNS, too_wide
from federations.bulk.tables.table import Format, Row, Table
from federations.bulk.tables.text import Text
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_parse

_TITLE_IN_BRACKETS = re.compile(r"\[[\w ]+\].*\n\s*\S")
# JSON has no comments, but its own error says more than reading it as CSV would.
_AFTER_COMMENTS = re.compile(r'(?:(?://|#).*+\s*+|/\*(?s:.*?)\*/\s*+)++(?:\[\s*)?\{\s*"')


def is_json(opening: str) -> bool:
    if opening[0] in "[{":
        return not _TITLE_IN_BRACKETS.match(opening)
    return _AFTER_COMMENTS.match(opening) is not None


def json_open(text: Text, *, is_heading: Callable[[str], bool], list_heading: str | None) -> Table:
    stream, entries = JsonStream(text), _Entries()
    if stream.peek() == "[":
        values = stream.array()
        first = list(islice(values, 1))
        if list_heading is not None and first and isinstance(first[0], str):
            return entries.table("list", entries.listed(chain(first, values), list_heading))
        return entries.table("JSON", entries.numbered(chain(first, values)))

    values = stream.values()
    try:
        first = [next(values)]
    except BadInput:
        if not _is_whole_object(text, line_index=1):
            raise
        return entries.table("JSON Lines", entries.by_line(text))
    if not stream.peek():
        _wrapper_check(first[0], is_heading)
    elif _is_whole_object(text, line_index=0):
        return entries.table("JSON Lines", entries.by_line(text))
    return entries.table("JSON", entries.numbered(chain(first, values)))


class _Entries:
    """Turns JSON values into rows, and gathers their headings on the way."""

    def __init__(self) -> None:
        self._headings: list[str] = []
        self._seen: set[str] = set()

    def table(self, format: Format, rows: Iterator[Row]) -> Table:
        # Read at once, so that the table opens with headings.
        first = list(islice(rows, 1))
        return Table(format, self._headings, [], chain(first, rows))

    def numbered(self, values: Iterable[Any]) -> Iterator[Row]:
        for number, value in enumerate(values, start=1):
            yield self._row(f"entry {number}", value)

    def listed(self, values: Iterable[Any], heading: str) -> Iterator[Row]:
        for number, value in enumerate(values, start=1):
            if not isinstance(value, str):
                yield self._row(f"entry {number}", value)
            elif value.strip():
                yield self._row(f"entry {number}", {heading: value})

    def by_line(self, text: Text) -> Iterator[Row]:
        for number, line in _filled_lines(text):
            try:
                value = json_parse(line)
            except BadInput as error:
                # The parser saw this line alone, and so calls it line 1.
                problem = str(error).replace("(line 1, ", "(")
                yield Row(f"line {number}", problem=f"{problem} Write one object on each line.")
            else:
                yield self._row(f"line {number}", value)

    def _row(self, place: str, entry: Any) -> Row:
        if not isinstance(entry, dict):
            return Row(place, problem="The entry is not a JSON object.")
        if entry.keys() <= self._seen:
            return Row(place, entry)
        cells = {heading_clean(key) or "(no name)": value for key, value in entry.items()}
        self._headings += [heading for heading in cells if heading not in self._seen]
        self._seen.update(cells)
        if len(self._headings) > MAX_COLUMNS:
            raise too_wide(place)
        if len(cells) < len(entry):
            return Row(place, cells, "The entry has one key in two spellings.")
        return Row(place, cells)


def _filled_lines(text: Text) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.lines(), start=1):
        if content := line.removeprefix("\ufeff").rstrip():
            yield number, content


def _is_whole_object(text: Text, *, line_index: int) -> bool:
    try:
        _, line = next(islice(_filled_lines(text), line_index, None), (0, ""))
        return isinstance(json_parse(line), dict)
    except BadInput:
        return False


def _wrapper_check(entry: dict[str, Any], is_heading: Callable[[str], bool]) -> None:
    """Refuse an object whose rows are inside it. A row may hold an array too, of contacts say."""

    def known(keys: Iterable[str]) -> int:
        return sum(is_heading(heading_clean(key)) for key in keys)

    for key, value in entry.items():
        if not (isinstance(value, list) and value and isinstance(value[0], dict)):
            continue
        outside = known(entry.keys() - {key})
        if not outside or (not known([key]) and known(value[0]) > outside):
            raise BadInput(
                f"The rows seem to be wrapped in an object, under {heading_quote(key)}. {ARRAY_FIX}"
            )
