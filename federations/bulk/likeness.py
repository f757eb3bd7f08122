"""Finds names that are likely one organisation's, to point them out. Nothing is merged by it."""

import re
import sqlite3
import unicodedata
from collections.abc import Iterable

from tenants.doors.json_text import is_storable
from tenants.doors.jwks import may_hold_secret
from tenants.validation import MAX_NAME_LENGTH, name_plain


def likeness(name: str) -> str:
    """Equal for names that differ only in case, accents, spacing, punctuation or an article."""
    letters = (
        each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each)
    )
    words = re.findall(r"\w+", "".join(letters).casefold().replace("&", " and "))
    return "".join(word for word in words if word != "the") or name


class Spellings:
    """The organisations that exist, and those that a file of entities has named so far."""

    def __init__(self, scratch: sqlite3.Connection, known: Iterable[str]) -> None:
        self.scratch = scratch
        scratch.execute("CREATE TABLE spellings (likeness, name, PRIMARY KEY (likeness, name))")
        rows = ((likeness(name), name_plain(name)) for name in known)
        scratch.executemany("INSERT OR IGNORE INTO spellings VALUES (?, ?)", rows)
        self._last = ""

    def other_of_new(self, name: str) -> str | None:
        """A name like this one, unless this one was seen before."""
        # An organisation's rows mostly stand together.
        if name == self._last or not 0 < len(name) <= MAX_NAME_LENGTH:
            return None
        self._last = name
        if not is_storable(name):
            return None
        row = [likeness(name), name_plain(name)]
        if not self.scratch.execute("INSERT OR IGNORE INTO spellings VALUES (?, ?)", row).rowcount:
            return None
        select = "SELECT name FROM spellings WHERE likeness = ? AND name != ? LIMIT 1"
        others = (other for (other,) in self.scratch.execute(select, row))
        return next((other for other in others if not may_hold_secret(other)), None)
