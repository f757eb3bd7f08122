"""Splits delimited text into records.

The csv module cannot allow a space before a quote without also stripping other cells, cannot go
on after a stray quote, and has one limit on a cell's size for the whole process.
"""

import re
from collections import deque
from collections.abc import Iterator

from federations.bulk.tables.limits import MAX_ROW_CHARACTERS, too_long
from federations.bulk.tables.records import Record, cells_capped
from tenants.doors.errors import BadInput

_QUOTED_TEXT = r'[^"]*+(?:""[^"]*+)*+'
_UP_TO_CLOSING_QUOTE = re.compile(_QUOTED_TEXT + '"')
_OPENING_QUOTE = re.compile(' *"')
# An export puts an apostrophe before whatever a spreadsheet would run as a formula.
_GUARDED_FORMULA = re.compile(r"'+[=+\-@\t\r]")
_QUOTING_FIX = "Put quotes around the whole cell, and double each quote inside it."


class Splitter:
    """Iterates over the records that are not blank."""

    def __init__(self, lines: Iterator[str], delimiter: str, *, first_line: int = 1) -> None:
        self._lines = lines
        self._read_ahead: deque[str] = deque()
        self._delimiter = delimiter
        self._cell_end = re.compile(rf" *+(?:({re.escape(delimiter)})|[\r\n]*+\Z)")
        self._line_number = first_line - 1
        self._place = ""
        self._problem = ""
        self._characters = 0

    def __iter__(self) -> Iterator[Record]:
        while line := self._next_line():
            self._line_number += 1
            self._place, self._problem = f"line {self._line_number}", ""
            written = self._split(line)
            whole = "".join(written)
            if not whole or whole.isspace():
                continue
            if "'" in whole:
                written = [cell[1:] if _GUARDED_FORMULA.match(cell) else cell for cell in written]
            cells = cells_capped({column: cell for column, cell in enumerate(written) if cell})
            yield Record(self._place, cells, len(written), self._problem)

    def _next_line(self) -> str:
        return self._read_ahead.popleft() if self._read_ahead else next(self._lines, "")

    def _split(self, line: str) -> list[str]:
        cells: list[str] = []
        self._characters = len(line)
        start = 0
        while (quote := line.find('"', start)) >= 0:
            if (last_delimiter := line.rfind(self._delimiter, start, quote)) >= 0:
                cells += line[start:last_delimiter].split(self._delimiter)
                start = last_delimiter + 1
            if _OPENING_QUOTE.match(line, start) and (quoted := self._quoted(line, start, quote)):
                cell, end = quoted
                cells.append(cell.replace('""', '"'))
                if not end[1]:
                    return cells
                line, start = end.string, end.end()
            elif (delimiter := line.find(self._delimiter, quote)) >= 0:
                cells.append(line[start:delimiter])
                start = delimiter + 1
            else:
                break
        return cells + line[start:].rstrip("\r\n").split(self._delimiter)

    def _quoted(self, line: str, start: int, quote: int) -> tuple[str, re.Match[str]] | None:
        """The text in quotes and what ends the cell, or None if the quote is just a character."""
        # After a space, a quote opens a cell only if the cell is then well-formed.
        must_close = quote == start
        closing = _UP_TO_CLOSING_QUOTE.match(line, quote + 1)
        if not closing:
            return self._quoted_over_lines(line[quote + 1 :], must_close=must_close)
        if end := self._cell_end.match(line, closing.end()):
            return closing[0][:-1], end
        # Many programs write TSV without any quoting.
        if must_close and self._delimiter != "\t":
            self._problem = f"A cell goes on after its closing quote. {_QUOTING_FIX}"
        return None

    def _quoted_over_lines(
        self, first: str, *, must_close: bool
    ) -> tuple[str, re.Match[str]] | None:
        lines: list[str] = []
        characters, closing = self._characters, None
        while not closing and characters <= MAX_ROW_CHARACTERS and (line := self._next_line()):
            lines.append(line)
            characters += len(line)
            closing = _UP_TO_CLOSING_QUOTE.match(line)
        fits = characters <= MAX_ROW_CHARACTERS
        if fits and closing and (end := self._cell_end.match(closing.string, closing.end())):
            self._line_number += len(lines)
            self._characters = characters
            return "".join([first, *lines[:-1], closing[0][:-1]]), end
        if not must_close:
            self._read_ahead.extendleft(reversed(lines))
            return None
        if not fits:
            raise too_long(f"the row on {self._place}", "Look for a quote that is never closed.")
        cause = f"{self._delimiter!r} expected after '\"'" if closing else "unexpected end of data"
        raise BadInput(
            f"The CSV cannot be read from {self._place} on: {cause}. "
            f"A quote there is not closed properly. {_QUOTING_FIX}"
        )
