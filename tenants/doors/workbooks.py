"""Streams the cells of an xlsx workbook as text.

openpyxl supplies the rules for dates and references, but not the rows: even read-only, it holds
memory for every row, gives a formula that was never calculated as an empty cell, and cannot tell
the escape `_x000D_` from that same text.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal
from typing import IO, NamedTuple
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string, get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from tenants.doors.errors import BadInput
from tenants.doors.json_text import MAX_DEPTH

_CHUNK_BYTES = 2**16
# For what is held in memory whole: the list of parts, the styles, or a single XML tag.
_MAX_HELD_BYTES = 2**24
_MAX_SHEETS = 1000
_MAX_FORMAT_CHARACTERS = 255
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_RANGE = re.compile(r"[A-Z]{1,3}(\d{1,7}):[A-Z]{1,3}(\d{1,7})")
_SAVE_AGAIN = "Open it in a spreadsheet program, and save it as xlsx or CSV UTF-8."
# By a part that only they have.
_OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument file, such as .ods",
    "xl/workbook.bin": "a binary .xlsb workbook",
    "index/document.iwa": "an Apple Numbers document",
    "word/document.xml": "a Word document",
}


@dataclass(eq=False)
class Sheet:
    name: str
    part: str
    is_hidden: bool
    # Where the sheet looks other than it reads. Known once its rows have been read.
    first_hidden_row: int | None = None
    last_merge_over_rows: str = ""


class SheetRow(NamedTuple):
    number: int
    # By column from 0, without the empty ones.
    cells: dict[int, str]
    problem: str


class _Element(NamedTuple):
    name: str
    parent: str
    attributes: dict[str, str]
    text: str


class Workbook:
    """A file that is no workbook, is damaged or exceeds a limit raises BadInput."""

    def __init__(
        self, file: IO[bytes], *, max_unpacked_bytes: int, max_row_characters: int
    ) -> None:
        self._max_unpacked_bytes = max_unpacked_bytes
        self._max_row_characters = max_row_characters
        self.sheets: list[Sheet] = []
        self._strings: list[str] = []
        self._number_formats: list[str] = []
        self._epoch = WINDOWS_EPOCH
        self._awaits_calculation = False
        with _refusing_damage():
            self._archive = zipfile.ZipFile(_ModestReads(file))
            self._parts = {part.filename.lower(): part for part in self._archive.infolist()}
            self._archive_check()
            self._workbook_read()

    def rows(self, sheet: Sheet) -> Iterator[SheetRow]:
        """The rows that show anything. The dimensions that a sheet declares play no part."""
        characters = 0
        with _refusing_damage():
            for row in self._rows(sheet):
                shown = "".join(row.cells.values())
                # One shared string can fill any number of cells.
                characters += len(shown)
                if characters > self._max_unpacked_bytes:
                    raise self._too_large()
                if shown.strip():
                    yield row

    def _archive_check(self) -> None:
        for part, kind in _OTHER_ARCHIVES.items():
            if part in self._parts:
                raise BadInput(f"The file is {kind}. Save the table as xlsx or CSV UTF-8.")
        if "_rels/.rels" not in self._parts:
            raise BadInput("The file is a ZIP archive. Unpack it, and send the file inside.")
        # The declared sizes can be trusted: zipfile unpacks no more than they say.
        if sum(part.file_size for part in self._parts.values()) > self._max_unpacked_bytes:
            raise self._too_large()
        for entry in self._parts.values():
            # The other methods unpack a whole block at once, however large.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise _damaged()

    def _workbook_read(self) -> None:
        main = dict(self._relations("").values())["officeDocument"]
        relations = self._relations(main)
        for name, _, attributes, _ in self._held_elements(main):
            if name == "workbookPr" and _is_set(attributes, "date1904"):
                self._epoch = MAC_EPOCH
            elif name == "calcPr":
                self._awaits_calculation = _is_set(attributes, "fullCalcOnLoad")
            elif name == "sheet":
                by_local_name = {key.rpartition(":")[2]: text for key, text in attributes.items()}
                kind, part = relations[by_local_name["id"]]
                if kind == "worksheet":
                    is_hidden = attributes.get("state", "visible") != "visible"
                    self.sheets.append(Sheet(_unescaped(attributes["name"]), part, is_hidden))
        if not 0 < len(self.sheets) <= _MAX_SHEETS:
            raise BadInput(
                f"The workbook must have 1 to {_MAX_SHEETS:,} sheets. Copy the table to a new one."
            )
        if len({sheet.part for sheet in self.sheets}) < len(self.sheets):
            raise _damaged()
        parts = dict(relations.values())
        if "styles" in parts:
            self._number_formats = self._styles_read(parts["styles"])
        if parts.get("sharedStrings") in self._parts:
            self._strings = list(self._shared_strings(parts["sharedStrings"]))

    def _relations(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that `part` refers to, by the reference's id."""
        folder, file = posixpath.split(part)
        relations = {}
        for element in self._held_elements(posixpath.join(folder, "_rels", f"{file}.rels")):
            if element.name == "Relationship":
                kind = element.attributes["Type"].rpartition("/")[2]
                path = posixpath.normpath(posixpath.join(folder, element.attributes["Target"]))
                relations[element.attributes["Id"]] = kind, path.lstrip("/").lower()
        return relations

    def _styles_read(self, part: str) -> list[str]:
        codes, used = dict(BUILTIN_FORMATS), []
        for name, parent, attributes, _ in self._held_elements(part):
            if (name, parent) == ("numFmt", "numFmts"):
                codes[int(attributes["numFmtId"])] = attributes["formatCode"]
            elif (name, parent) == ("xf", "cellXfs"):
                used.append(int(attributes.get("numFmtId", 0)))
        return [codes.get(number, "")[:_MAX_FORMAT_CHARACTERS] for number in used]

    def _shared_strings(self, part: str) -> Iterator[str]:
        text = ""
        for element in self._elements(part):
            if _is_shown_text(element):
                text += element.text
                self._length_check(len(text), "A cell")
            elif element.name == "si":
                yield _unescaped(text)
                text = ""

    def _rows(self, sheet: Sheet) -> Iterator[SheetRow]:
        cells: dict[int, str] = {}
        number, column, characters, problem = 0, -1, 0, ""
        stored, has_formula = "", False
        for element in self._elements(sheet.part):
            name, _, attributes, text = element
            if name == "v" or _is_shown_text(element):
                stored += text
                self._length_check(len(stored), "A cell")
            elif name == "f" and element.parent == "c":
                has_formula = True
            elif name == "c":
                column = _column(attributes.get("r"), previous=column)
                shown, flaw = self._cell(attributes, stored, has_formula=has_formula)
                stored, has_formula = "", False
                if shown:
                    cells[column] = shown
                    characters += len(shown)
                    self._length_check(characters, "A row")
                if flaw and not problem:
                    problem = f"The cell in column {get_column_letter(column + 1)} {flaw}"
            elif name == "row":
                number = int(attributes.get("r", number + 1))
                if cells and _is_set(attributes, "hidden"):
                    sheet.first_hidden_row = sheet.first_hidden_row or number
                yield SheetRow(number, cells, problem)
                cells, column, characters, problem = {}, -1, 0, ""
            elif name == "mergeCell":
                merged = _RANGE.fullmatch(attributes["ref"])
                if merged and merged[1] != merged[2]:
                    sheet.last_merge_over_rows = merged[0]

    def _cell(
        self, attributes: dict[str, str], stored: str, *, has_formula: bool
    ) -> tuple[str, str]:
        """The cell's text, and what is wrong with it."""
        kind = attributes.get("t", "n")
        # Libraries that cannot calculate store nothing, or 0 and a request to calculate.
        is_placeholder = not stored or (stored == "0" and self._awaits_calculation)
        if has_formula and kind != "str" and is_placeholder:
            return "#FORMULA!", (
                "has a formula with no stored result. Open the workbook in a spreadsheet program, "
                "recalculate it and save it."
            )
        if not stored:
            return "", ""
        match kind:
            case "s":
                return self._strings[_index(stored)], ""
            case "b":
                return "true" if stored in ("1", "true") else "false", ""
            case "e":
                return stored, "shows an error. Correct its formula, or type the value."
            case "d":
                return stored.removesuffix("T00:00:00"), ""
            case "n":
                style = _index(attributes.get("s", "0"))
                code = self._number_formats[style] if style < len(self._number_formats) else ""
                return self._number(float(stored), code)
        return _unescaped(stored), ""

    def _number(self, number: float, code: str) -> tuple[str, str]:
        # Spreadsheets keep 15 digits. What is stored beyond them is binary noise.
        digits = Decimal(f"{number:.15g}")
        if code and is_date_format(code) and not is_timedelta_format(code):
            try:
                return _iso(from_excel(number, self._epoch)), ""
            except (OverflowError, ValueError):
                return f"{digits:f}", "is formatted as a date, but is none. Format it as text."
        if code.endswith("%"):
            return f"{digits.scaleb(2):f}%", ""
        # A format of zeros is how postcodes and identifiers keep their leading ones.
        return f"{digits:f}".zfill(0 if code.strip("0") else len(code)), ""

    def _held_elements(self, part: str) -> Iterator[_Element]:
        if self._parts[part].file_size > _MAX_HELD_BYTES:
            raise BadInput(
                "The workbook has too many styles or names. Copy the table's values to a new one."
            )
        return self._elements(part)

    def _elements(self, part: str) -> Iterator[_Element]:
        with self._archive.open(self._parts[part]) as source:
            yield from _elements_as_they_close(source)

    def _length_check(self, characters: int, what: str) -> None:
        if characters > self._max_row_characters:
            raise BadInput(
                f"{what} of the workbook has more than {self._max_row_characters:,} characters. "
                "Shorten it."
            )

    def _too_large(self) -> BadInput:
        return BadInput(
            f"The workbook unpacks to more than {self._max_unpacked_bytes / 2**30:g} GiB. "
            "Split it into several, or save it as CSV UTF-8."
        )


class _ModestReads:
    """zipfile loads its list of parts in one read, and needs many times that much memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.seek, self.tell = file.seek, file.tell

    def seekable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        if size > _MAX_HELD_BYTES:
            raise _damaged()
        return self._file.read(size)


def _elements_as_they_close(source: IO[bytes]) -> Iterator[_Element]:
    """No tree is built. Names lose their prefix, so strict and transitional files read alike."""
    open_elements: list[tuple[str, dict[str, str]]] = [("", {})]
    closed: list[_Element] = []
    texts: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MAX_DEPTH:
            raise _damaged()
        open_elements.append((name.rpartition(":")[2], attributes))
        texts.clear()

    def end(_: str) -> None:
        name, attributes = open_elements.pop()
        closed.append(_Element(name, open_elements[-1][0], attributes, "".join(texts)))
        texts.clear()

    def doctype(*_: object) -> None:
        raise BadInput(f"A workbook with a DOCTYPE is not accepted. {_SAVE_AGAIN}")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = texts.append, doctype
    held_bytes = 0
    while chunk := source.read(_CHUNK_BYTES):
        parser.Parse(chunk)
        held_bytes = 0 if closed else held_bytes + len(chunk)
        if held_bytes > _MAX_HELD_BYTES:
            raise _damaged()
        yield from closed
        closed.clear()
    parser.Parse(b"", True)
    yield from closed


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        expat.ExpatError,
        ArithmeticError,
        EOFError,
        LookupError,
        OSError,  # A damaged offset makes zipfile seek to before the file's start.
        RuntimeError,  # A part is encrypted, or uses a feature that zipfile lacks.
        ValueError,
    ) as error:
        raise _damaged() from error


def _damaged() -> BadInput:
    return BadInput(f"The workbook is damaged, cut off or protected by a password. {_SAVE_AGAIN}")


def _is_set(attributes: dict[str, str], name: str) -> bool:
    return attributes.get(name) in ("1", "true")


def _is_shown_text(element: _Element) -> bool:
    """Japanese text carries a guide to its pronunciation, which is no part of the cell."""
    return element.name == "t" and element.parent in ("si", "is", "r")


def _index(text: str) -> int:
    if (index := int(text)) < 0:
        raise _damaged()
    return index


def _column(reference: str | None, *, previous: int) -> int:
    letters = reference.rstrip("0123456789") if reference else get_column_letter(previous + 2)
    if (column := column_index_from_string(letters) - 1) <= previous:
        raise _damaged()
    return column


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    # Escapes are UTF-16 units, so two may make one character.
    return units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")


def _iso(moment: object) -> str:
    if isinstance(moment, datetime):
        return moment.date().isoformat() if moment.time() == time() else moment.isoformat()
    return str(moment)
