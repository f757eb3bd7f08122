"""Reads SAML metadata as a table, with a row for each descriptor."""

from typing import IO

from entities.saml.aggregates import pieces_of
from federations.bulk.tables.table import Row, Table

HEADING = "saml_metadata"


def is_xml(start: bytes) -> bool:
    """In UTF-8 or UTF-16. HTML is left for the refusal that names it."""
    opening = start[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    return opening.startswith(b"<") and (b"descriptor" in opening or b"<!--" in opening)


def saml_open(file: IO[bytes], *, key_heading: str) -> Table:
    rows = (Row(f"line {each.line}", {HEADING: each.text}) for each in pieces_of(file))
    return Table("SAML", [key_heading, HEADING], [], rows)
