"""Names of folders and groups: parts joined by colons, with /: for a colon inside a part."""

import re

from django.core.exceptions import ValidationError

MAX_PATH_LENGTH = 512
MAX_PARTS = 32
PORTAL_FOLDER = "portal"

_SEPARATOR = re.compile(r"(?<!/):")


def path_check(name: str) -> None:
    parts = _SEPARATOR.split(name)
    if len(name) > MAX_PATH_LENGTH or len(parts) > MAX_PARTS:
        raise ValidationError(
            f"A name has up to {MAX_PATH_LENGTH} characters and {MAX_PARTS} parts."
        )
    if not all(part.strip() for part in parts):
        raise ValidationError("No part of a name may be empty.")
    if "/" in name.replace("/:", ""):
        raise ValidationError("A name holds / only as /:, which stands for a colon inside a part.")
    if not name.isprintable():
        raise ValidationError("A name holds only printable characters and plain spaces.")


def folders_above(name: str) -> list[str]:
    """The names of the folders that hold this name, outermost first."""
    return [name[: separator.start()] for separator in _SEPARATOR.finditer(name)]


def is_protected(name: str) -> bool:
    """Whether the name lies in the folder of role groups, which the portal itself keeps."""
    return name == PORTAL_FOLDER or name.startswith(f"{PORTAL_FOLDER}:")
