"""Where each document lies below `public/`. deploy/nginx/portal.js finds them by these rules."""

import hashlib
from typing import NamedTuple

from entities.saml.names import sha1_of

# A federation's folders.
OWN, LIST, FETCH, RESOLVE, MARKS = ".well-known", "list", "fetch", "resolve", "trust_mark"
SAML, MDQ = "saml", "mdq"
LIST_FILE = "all.json"
# In a folder that has been written whole, so that a file's absence means "not published".
COMPLETE = ".complete"


class File(NamedTuple):
    name: str
    # In epoch seconds. It becomes the time of modification, which a web server can compare.
    expires_at: int
    # None leaves the file as it is.
    body: bytes | None


def federation_folder(tid: str, slug: str) -> str:
    return f"{tid}/{slug}"


def hosted_folder(tid: str) -> str:
    """No slug starts with an underscore."""
    return f"{tid}/_hosted/configurations"


def statement_name(subject: str) -> str:
    return _sharded(_hashed(subject))


def answer_name(subject: str, anchor: str) -> str:
    return f"{_hashed(anchor)}/{statement_name(subject)}.resolve"


def mark_name(subject: str, mark_type: str) -> str:
    return f"{_hashed(mark_type)}/{statement_name(subject)}.mark"


def entry_name(sha1: str) -> str:
    return f"{_sharded(sha1)}.xml"


def patterns_about(identifier: str | None, saml_id: str | None) -> dict[str, list[str]]:
    """All that a federation may say about an entity, by folder."""
    patterns = {MDQ: [entry_name(sha1_of(saml_id))]} if saml_id else {}
    if identifier:
        name = statement_name(identifier)
        patterns |= {FETCH: [name], RESOLVE: [f"*/{name}.resolve"], MARKS: [f"*/{name}.mark"]}
    return patterns


def _hashed(text: str) -> str:
    """An identifier can be longer than a file's name, and hold any character."""
    return hashlib.sha256(text.encode()).hexdigest()


def _sharded(digest: str) -> str:
    return f"{digest[:2]}/{digest}"
