"""Reads what a member's software has generated, however it was copied or saved."""

import json
import re
import string
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import IO, Self
from urllib.parse import urlsplit

from django.utils.translation import gettext

from entities.openid.configuration import (
    NAME_PARAMETERS,
    Configuration,
    configuration_read,
    subject_check,
)
from entities.openid.content import Metadata, metadata_types
from entities.submissions import json_text_read, own_configuration_fetch
from federations.selfservice.entities.typed import Typed, plain_text
from tenants.deployment import deployment_is_local, outbound
from tenants.doors.errors import BadInput
from tenants.doors.json_text import is_storable, json_check, json_parse
from tenants.doors.jwks import Jwks, key_set_read, secrets_refuse
from tenants.doors.jws import MAX_JWS_BYTES, looks_like_jws
from tenants.doors.urls import identifier_check
from tenants.validation import MAX_NAME_LENGTH
from tenants.web.templatetags import pretty_json

SECRET_CODES = ("private_key", "symmetric_key")

# What editors, chats and web pages put around a text.
_PADDING = f"{string.whitespace}\xa0\ufeff\u200b\x1a"
_CODE_FENCE = re.compile(r"\A```\w*\n|```\Z")
_NO_BREAK_INDENT = re.compile(r"^[ \xa0]+", re.MULTILINE)
# A member's name as YAML, JavaScript or a word processor spells it.
_LOOSE_MEMBER = re.compile(r"""\b(kty|crv|[dek]|n|priv)["'\u201d\u2019]?\s*[:=]""")


@dataclass(frozen=True)
class Pasted:
    """A key set, with whatever else came with it."""

    jwks: Jwks
    identifier: str = ""
    metadata: Metadata = field(default_factory=dict)
    # Only if it was signed.
    configuration: Configuration | None = None

    @classmethod
    def of(cls, own: Configuration) -> Self:
        return cls(own.jwks, own.identifier, own.metadata, own)

    def subject_check(self, identifier: str) -> None:
        if self.configuration and identifier:
            subject_check(self.configuration, identifier)
        elif self.identifier and identifier not in ("", self.identifier):
            message = gettext("This configuration is about %(other)s, not %(identifier)s.")
            raise BadInput(message % {"other": self.identifier[:200], "identifier": identifier})

    def filled_into(self, typed: Typed) -> Typed:
        """Keys and types are the software's to say. Names, logos and contacts fill only gaps."""
        self.subject_check(typed.identifier)
        identifier = typed.identifier or self.identifier
        filled = replace(
            typed.described_from(self.metadata),
            identifier=identifier,
            keys=pretty_json(self.jwks),
            entity_types=sorted(self.metadata) or typed.entity_types,
        )
        return replace(filled, name=typed.name or self._name or _host_of(identifier))

    @property
    def _name(self) -> str:
        values = (part.get(key) for key in NAME_PARAMETERS for part in self.metadata.values())
        names = (plain_text("display_name", value) for value in values)
        return next(filter(None, names), "")[:MAX_NAME_LENGTH]


def pasted_read(text: str) -> Pasted:
    """A signed configuration, its decoded claims, a key set, a list of keys or one key."""
    secret_text_refuse(text)
    text = _CODE_FENCE.sub("", text.strip().strip(_PADDING)).strip()
    # A JWT comes back from a mail program with line breaks, and from a script in quotes.
    if looks_like_jws(token := "".join(text.split()).strip("\"'")):
        return Pasted.of(configuration_read(token))
    if not text.startswith(("{", "[", "-----BEGIN")):
        raise BadInput(
            gettext(
                "This is neither a signed configuration, which starts with eyJ, nor a key set, "
                "which starts with {. Copy it again, with nothing before or after it."
            )
        )
    value = json_text_read(_NO_BREAK_INDENT.sub(lambda indent: " " * len(indent[0]), text))
    json_check(value)
    if isinstance(value, dict) and "jwks" in value:
        subject, metadata = value.get("sub"), value.get("metadata", {})
        metadata_types(metadata)
        identifier = subject if isinstance(subject, str) else ""
        return Pasted(key_set_read(value["jwks"]), identifier, metadata)
    return Pasted(key_set_read({"keys": value} if isinstance(value, list) else value))


def fetched_read(identifier: str) -> Pasted:
    identifier_check(identifier, allow_loopback_http=deployment_is_local())
    return Pasted.of(own_configuration_fetch(identifier, outbound()))


def upload_text(file: IO[bytes]) -> str:
    # Room for the largest JWT in UTF-16.
    data = file.read(2 * MAX_JWS_BYTES + 1)
    if len(data) > 2 * MAX_JWS_BYTES:
        raise BadInput(gettext("This file is too large to be a configuration or a key set."))
    with suppress(UnicodeError):
        if is_storable(text := data.decode(json.detect_encoding(data))):
            return text
    raise BadInput(
        gettext("This file is not UTF-8 text. Save the configuration or the key set as UTF-8.")
    )


def secret_text_refuse(text: str) -> None:
    """Refuse a private key, also one that is wrapped, escaped or not quite JSON."""
    secrets_refuse([text, "".join(text.split())])
    try:
        value = json_parse(text, last_repeat_wins=True)
    except BadInput:
        value = dict.fromkeys(_LOOSE_MEMBER.findall(text), "")
    try:
        secrets_refuse(value)
    except BadInput as error:
        if error.code in SECRET_CODES:
            raise


def _host_of(identifier: str) -> str:
    try:
        return (urlsplit(identifier).hostname or "")[:MAX_NAME_LENGTH]
    except ValueError:
        return ""
