"""Finds a file's encoding, and holds the whole file to it before any row is read."""

import codecs
from typing import IO

from federations.bulk.tables import foreign
from federations.bulk.tables.text import Text
from tenants.doors.errors import BadInput

_START_BYTES = 4096
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Python knows these as text encodings, but no table is saved in them.
_NOT_FOR_FILES = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7"}
_FIX = "Save it as CSV UTF-8, or as JSON."

# No valid text decodes to half a surrogate pair, so one can stand for the bytes that are not.
_UNDECODABLE = "\udfff"
_MARK_UNDECODABLE = "federation-portal-mark"


def _mark_undecodable(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return _UNDECODABLE, error.end


codecs.register_error(_MARK_UNDECODABLE, _mark_undecodable)


def text_open(file: IO[bytes], encoding: str) -> tuple[Text, list[str]]:
    """The file as text, and notes on what was assumed."""
    file.seek(0)
    start = file.read(_START_BYTES)
    marked, offset = _byte_order_mark(start)
    evident = marked or _utf_16_without_mark(start)
    text = Text(file, _codec(encoding, evident) if encoding else evident or "utf-8", offset)
    foreign.binary_check(start[offset:].decode(text.encoding, "replace"))

    bad_line = _first_undecodable_line(text)
    if bad_line is None:
        guessed = evident and not marked and not encoding
        return text, ["The file has no byte order mark, and was read as UTF-16."] if guessed else []
    if encoding or evident:
        raise BadInput(
            f"The file is not {text.encoding.upper()} text (line {bad_line}). {_FIX} "
            "Or name its true encoding."
        )
    return _windows_1252(text, bad_line), [
        f"The file is not UTF-8 (line {bad_line}), and was read as Windows-1252. "
        "If letters look wrong, name its encoding."
    ]


def _byte_order_mark(start: bytes) -> tuple[str, int]:
    """The encoding that the mark declares, and where it ends. Some programs add a second one."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, len(mark) * (2 if start.startswith(mark * 2) else 1)
    return "", 0


def _utf_16_without_mark(start: bytes) -> str:
    """Headings and identifiers are mostly ASCII, which in UTF-16 makes every other byte zero."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= max(len(start) / 10, 4 * min(even, odd), 1):
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _codec(name: str, evident: str) -> str:
    try:
        codec = codecs.lookup(name.strip()).name
        b"text".decode(codec, "replace")
    except (LookupError, ValueError):
        codec = ""
    if not codec or codec in _NOT_FOR_FILES:
        raise BadInput(
            f"The encoding {name[:40]!r} is unknown. Name one such as utf-8 or windows-1250."
        )
    if codec in ("utf-16", "utf-32"):
        return evident if evident.startswith(codec) else f"{codec}-le"
    return codec.removesuffix("-sig")


def _first_undecodable_line(text: Text) -> int | None:
    line = 1
    try:
        for chunk in text.chunks(unify_line_ends=True, errors=_MARK_UNDECODABLE):
            if (position := chunk.find(_UNDECODABLE)) >= 0:
                return line + chunk.count("\n", 0, position)
            line += chunk.count("\n")
    except UnicodeError:
        # The ISO 2022 decoders give up on a long escape without asking the error handler.
        return line
    return None


def _windows_1252(utf_8: Text, bad_line: int) -> Text:
    if not all(chunk.isascii() for chunk in utf_8.chunks(errors="ignore")):
        raise BadInput(
            f"The file is not UTF-8 text (line {bad_line}), though parts of it are, so it may mix "
            f"two encodings. Correct that line, or name the file's encoding."
        )
    text = Text(utf_8.file, "cp1252")
    if line := _first_undecodable_line(text):
        raise BadInput(
            f"The file is not UTF-8 text (line {bad_line}), nor Windows-1252 (line {line}). "
            f"{_FIX} Or name its encoding."
        )
    return text
