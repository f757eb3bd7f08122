"""Reads what was typed, and spells it as each column stores it."""

import json
import re
from base64 import urlsafe_b64encode
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.db.models import Q, TextField
from django.db.models.functions import Cast
from django.db.models.lookups import IContains
from django.utils.translation import gettext

from entities.openid.statements import CONFIGURATION_PATH
from tenants.doors.jwks import may_hold_secret
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.validation import is_line

MIN_LENGTH = 2

_HOST = re.compile(r"localhost|[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})+")
# Logs often cut a fingerprint short.
_START_OF_FINGERPRINT = re.compile(r"[A-Za-z0-9_-]{8,43}")
_START_OF_DIGEST = re.compile(r"[0-9a-f]{8,64}")


@dataclass(frozen=True)
class Term:
    text: str
    # Set if the text is a host, or a URL.
    host: str = ""

    @classmethod
    def read(cls, typed: str) -> Self:
        if may_hold_secret(typed):
            raise ValidationError(
                gettext("This looks like a private key. Search for its kid or fingerprint instead.")
            )
        text = typed.strip().removeprefix("mailto:").removesuffix(CONFIGURATION_PATH)
        if len(text) < MIN_LENGTH or not is_line(text):
            message = gettext("Type one line of %(least)d to %(most)d characters.")
            raise ValidationError(message % {"least": MIN_LENGTH, "most": MAX_URL_LENGTH})
        return cls(text, _host_of(text))

    @property
    def may_be_fingerprint(self) -> bool:
        return bool(_START_OF_FINGERPRINT.fullmatch(self.text))

    @property
    def digest(self) -> str:
        """The start of a certificate's digest, if the text may be its fingerprint."""
        digits = self.text.lower().removeprefix("sha-256 ").replace(":", "")
        return digits if _START_OF_DIGEST.fullmatch(digits) else ""

    @property
    def enclosing_domains(self) -> list[str]:
        labels = self.host.split(".")
        return [".".join(labels[start:]) for start in range(len(labels) - 1)]

    def covers(self, host: str) -> bool:
        return bool(self.host) and f".{host}".endswith(f".{self.host}")


def json_contains(field: str, text: str, *, within: str = "{}") -> Q:
    """Rows whose JSON may hold the text. SQLite stores it escaped, and PostgreSQL does not."""
    spellings = {json.dumps(text, ensure_ascii=escaped)[1:-1] for escaped in (True, False)}
    column = Cast(field, TextField())
    return Q(*(IContains(column, within.format(each)) for each in spellings), _connector=Q.OR)


def jwt_contains(field: str, text: str) -> Q:
    """Rows whose JWT may hold the text, which base64 spells in one of three ways."""
    raw, match = text.encode(), Q(pk__in=[])
    for start in range(3):
        whole_groups = raw[start : start + (len(raw) - start) // 3 * 3]
        match |= Q(**{f"{field}__contains": urlsafe_b64encode(whole_groups).decode()})
    return match


def _host_of(text: str) -> str:
    try:
        parts = urlsplit(text if "://" in text else f"//{text}")
        host = (parts.hostname or "").removesuffix(".").encode("idna").decode()
    except ValueError:
        return ""
    return host if _HOST.fullmatch(host) and parts.username is None else ""
