"""What the stored-document layer and the views must agree on, for SAML."""

import re
import zlib
from collections.abc import Iterator, Mapping
from email.utils import formatdate
from typing import Any, NamedTuple

from entities.saml.names import MEDIA_TYPE, sha1_of
from federations.publishing.serving import PUBLIC_HEADERS

MDQ_PATH = "/saml/mdq/entities"
# MDQ allows max-age alone. No cache may answer for us after a suspension, but each may ask cheaply.
SAML_HEADERS = PUBLIC_HEADERS | {"Cache-Control": "max-age=0", "Allow": "GET, HEAD"}

_SHA1 = re.compile(r"\{sha1\}([0-9a-f]{40})")
_ACCEPTED = {MEDIA_TYPE, "application/xml", "text/xml", "application/*", "*/*"}
_REFUSED = re.compile(r";q=0(\.0*)?(;|\Z)")
_GZIP = 16 + zlib.MAX_WBITS


class Reply(NamedTuple):
    is_unchanged: bool
    is_gzip: bool
    headers: dict[str, str]


def sha1_asked(identifier: str) -> str:
    transformed = _SHA1.fullmatch(identifier)
    return transformed[1] if transformed else sha1_of(identifier)


def is_acceptable(environ: Mapping[str, Any]) -> bool:
    return not _ACCEPTED.isdisjoint(_wanted(environ.get("HTTP_ACCEPT") or "*/*"))


def reply_to(environ: Mapping[str, Any], *, etag: str, issued_at: int) -> Reply:
    is_gzip = "gzip" in _wanted(environ.get("HTTP_ACCEPT_ENCODING", ""))
    known = environ.get("HTTP_IF_NONE_MATCH", "")
    is_unchanged = f'"{etag}"' in known or f'"{etag}-gzip"' in known or known == "*"
    headers = {
        **SAML_HEADERS,
        "ETag": f'"{etag}-gzip"' if is_gzip else f'"{etag}"',
        "Vary": "Accept-Encoding",
    }
    if not is_unchanged:
        headers["Content-Type"] = MEDIA_TYPE
        headers["Last-Modified"] = formatdate(issued_at, usegmt=True)
        headers |= {"Content-Encoding": "gzip"} if is_gzip else {}
    return Reply(is_unchanged, is_gzip, headers)


def unpacked(body: bytes) -> bytes:
    return zlib.decompress(body, _GZIP)


def chunks_of(body: bytes, *, unpack: bool, size: int = 2**18) -> Iterator[bytes]:
    unpacker = zlib.decompressobj(_GZIP)
    for start in range(0, len(body), size):
        chunk = body[start : start + size]
        yield unpacker.decompress(chunk) if unpack else chunk


def _wanted(header: str) -> list[str]:
    choices = header.replace(" ", "").lower().split(",")
    return [each.partition(";")[0] for each in choices if not _REFUSED.search(each)]
