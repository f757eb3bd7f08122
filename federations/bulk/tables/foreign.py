"""Refuses, by name, the kinds of file that are mistaken for ones we read."""

import re

from tenants.doors.errors import BadInput

START_BYTES = 2**16

_SAVE = "Save the table as xlsx or CSV UTF-8."
_UNPACK = "Unpack it, and send the file inside."
_OFFICE = re.escape(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
_SIGNATURES = {
    _OFFICE + b".*" + "EncryptedPackage".encode("utf-16-le"): (
        "an encrypted workbook. Save a copy without a password."
    ),
    _OFFICE: "an .xls workbook or another old Office file. Save it as xlsx, without a password.",
    rb"%PDF-\d": f"a PDF document. {_SAVE}",
    rb"\{\\rtf": f"an RTF document. {_SAVE}",
    rb"\x1f\x8b": f"compressed with gzip. {_UNPACK}",
    rb"\xfd7zXZ\x00": f"compressed with xz. {_UNPACK}",
    rb"BZh\d1AY&SY": f"compressed with bzip2. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive. {_UNPACK}",
    rb".{256}\x00ustar": f"a tar archive. {_UNPACK}",
    rb"SQLite format 3\x00": f"an SQLite database. {_SAVE}",
    rb"PAR1\x15": f"a Parquet file. {_SAVE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"an image. {_SAVE}",
    rb"-----BEGIN ": "a key or certificate in PEM form. Send a table with a row for each entry.",
}
_MARKUP = re.compile(r"<(\?xml|!|html\b|[\w:.-]+(\s+[\w:-]+=|>\s*<))", re.IGNORECASE)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def signature_check(start: bytes) -> None:
    for signature, kind_and_fix in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            raise BadInput(f"The file is {kind_and_fix}")


def binary_check(start: str) -> None:
    """A stray control character in a cell is for its row to answer for, not the file."""
    first_line = re.split("[\r\n]", start.lstrip("\r\n"), maxsplit=1)[0]
    if _CONTROL.search(first_line) and len(_CONTROL.findall(start)) > max(1, len(start) / 20):
        raise BadInput(f"The file is binary, or text in an unknown encoding. {_SAVE}")


def markup_check(opening: str) -> None:
    if _MARKUP.match(opening):
        raise BadInput(f"The file is XML or HTML, whatever its name says. {_SAVE}")
    if opening.startswith("```"):
        raise BadInput("The file is a Markdown code block. Remove the lines that start with ```.")
