"""Takes JSON values from a text one at a time, however long its lines are."""

import json
import re
from collections.abc import Iterator
from typing import Any

from federations.bulk.tables.limits import MAX_ROW_CHARACTERS, too_long
from federations.bulk.tables.text import Text
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_parse

_SPACE = re.compile(r"[ \t\n]*")
# Past the longest entry, room for the token that shows it to be too long.
_LOOKAHEAD = MAX_ROW_CHARACTERS + 16
_DECODER = json.JSONDecoder()

ARRAY_FIX = "A JSON file holds an array, with one object for each row and nothing around it."


class JsonStream:
    def __init__(self, text: Text) -> None:
        self._chunks = text.chunks(unify_line_ends=True)
        self._is_all_read = False
        self._window = ""
        self._position = 0
        self._lines_before_window = 0
        self._columns_before_window = 0

    def array(self) -> Iterator[Any]:
        """The entries of an array that is the whole text."""
        self._take("[", "Expecting value")
        count = 0
        while self.peek() != "]":
            if count:
                self._take(",", "Expecting ',' delimiter")
            count += 1
            yield self.value(f"entry {count}")
        self._position += 1
        if self.peek():
            raise self._invalid("Extra data", self._position)

    def values(self) -> Iterator[Any]:
        """Values that follow each other with no array around them, as jq prints them."""
        count = 0
        while self.peek():
            count += 1
            yield self.value(f"entry {count}")

    def peek(self) -> str:
        """The next character that is not white space, or "" at the end."""
        while True:
            self._fill()
            space = _SPACE.match(self._window, self._position)
            self._position = space.end() if space else self._position
            if self._position < len(self._window) or self._is_all_read:
                return self._window[self._position : self._position + 1]

    def value(self, place: str) -> Any:
        self.peek()
        self._fill()
        start, end = self._position, self._end_of_value()
        if end - start > MAX_ROW_CHARACTERS:
            raise too_long(place, ARRAY_FIX)
        try:
            value = json_parse(self._window[start:end])
        except BadInput as error:
            raise BadInput(f"{error} Correct {place}, on line {self._line(start)}.") from None
        self._position = end
        return value

    def _end_of_value(self) -> int:
        try:
            return _DECODER.raw_decode(self._window, self._position)[1]
        except json.JSONDecodeError as error:
            is_cut_off = error.msg.startswith("Unterminated string") and not self._is_all_read
            if is_cut_off or error.pos - self._position > MAX_ROW_CHARACTERS:
                return len(self._window)
            raise self._invalid(error.msg, error.pos) from None
        except (RecursionError, ValueError):
            # json_parse will meet the same trouble, and has the words for it.
            return self._position + MAX_ROW_CHARACTERS

    def _take(self, character: str, otherwise: str) -> None:
        if self.peek() != character:
            raise self._invalid(otherwise, self._position)
        self._position += 1

    def _fill(self) -> None:
        if self._is_all_read or len(self._window) - self._position >= _LOOKAHEAD:
            return
        self._columns_before_window = self._column(self._position) - 1
        self._lines_before_window = self._line(self._position) - 1
        parts = [self._window[self._position :]]
        length = len(parts[0])
        # Twice what is needed, so that the window is not copied for every entry.
        while length < 2 * _LOOKAHEAD:
            if (chunk := next(self._chunks, None)) is None:
                self._is_all_read = True
                break
            parts.append(chunk)
            length += len(chunk)
        self._window, self._position = "".join(parts), 0

    def _line(self, position: int) -> int:
        return self._lines_before_window + self._window.count("\n", 0, position) + 1

    def _column(self, position: int) -> int:
        line_end = self._window.rfind("\n", 0, position)
        return position - line_end + (self._columns_before_window if line_end < 0 else 0)

    def _invalid(self, cause: str, position: int) -> BadInput:
        return BadInput(
            f"This is not valid JSON: {cause} (line {self._line(position)}, "
            f"column {self._column(position)}). Correct it there, or export the file again."
        )
