"""Metadata that someone hands over as a file, as pasted text or by its URL."""

import io
from typing import IO

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.saml.aggregates import MAX_AGGREGATE_BYTES
from entities.saml.descriptors import MAX_DESCRIPTOR_CHARACTERS, descriptor_decode
from entities.saml.names import MEDIA_TYPE
from tenants.deployment import deployment_is_local, outbound
from tenants.doors.errors import BadInput
from tenants.doors.outbound import Outbound
from tenants.doors.urls import url_split
from tenants.validation import blaming, is_line

ACCEPT = f"{MEDIA_TYPE}, */*"
DEADLINE_SECONDS = 120


def aggregate_door() -> Outbound:
    return outbound().widened(deadline_seconds=DEADLINE_SECONDS, max_bytes=MAX_AGGREGATE_BYTES)


def source_opened(
    *, file: IO[bytes] | None = None, url: str = "", text: str = "", door: Outbound | None = None
) -> tuple[IO[bytes], str]:
    """The one that is given, and a name for it. For a service that has checked the actor."""
    if [file is not None, bool(url), bool(text)].count(True) != 1:
        raise ValidationError({"file": gettext("Give one of these, and leave the others empty.")})
    if file is not None:
        name = str(getattr(file, "name", "")).rpartition("/")[2]
        return file, name if is_line(name, max_length=255) else gettext("A file")
    if text:
        return io.BytesIO(as_utf8(text)), gettext("Pasted text")
    with blaming("url"):
        url_split(url, allow_loopback_http=deployment_is_local())
        return io.BytesIO((door or aggregate_door()).fetch(url, accept=ACCEPT)), url


def descriptor_given(*, file: IO[bytes] | None = None, url: str = "", text: str = "") -> str:
    """The unchecked text of a single descriptor."""
    if text and file is None and not url:
        return text
    limit = 4 * MAX_DESCRIPTOR_CHARACTERS
    door = outbound().widened(max_bytes=limit) if url else None
    source, _ = source_opened(file=file, url=url, text=text, door=door)
    with blaming("url" if url else "file"):
        if len(data := source.read(limit + 1)) > limit:
            raise BadInput(gettext("This file is too large to be one entity's descriptor."))
        return descriptor_decode(data)


def as_utf8(text: str) -> bytes:
    """Pasted XML has lost the encoding that its declaration names."""
    text = text.strip().removeprefix("\ufeff")
    if text.startswith("<?xml ") and "?>" in text:
        text = text.partition("?>")[2]
    return text.encode(errors="surrogatepass")
