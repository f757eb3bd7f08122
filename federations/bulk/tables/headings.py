"""Makes column names fit to store and to show."""

import re

from tenants.doors.json_text import made_storable

# Joining two files leaves a byte order mark in the middle; web pages bring zero-width spaces.
_INVISIBLE = "\ufeff\u200b"
_QUOTABLE = re.compile(r"[\w ./()#-]{1,40}")


def heading_clean(text: str) -> str:
    return made_storable(text).strip().strip(_INVISIBLE).strip()


def heading_quote(heading: str) -> str:
    """What was taken for a heading may be a private key, so only a short name is repeated."""
    return heading if _QUOTABLE.fullmatch(heading) else "(name not shown)"


def heading_unused(heading: str, taken: set[str]) -> str:
    name, copies = heading, 1
    while name in taken:
        copies += 1
        name = f"{heading} ({copies})"
    return name
