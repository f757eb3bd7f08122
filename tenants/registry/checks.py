"""Checks a tenant's props. A refusal names the key, and never repeats the value."""

import re
from collections.abc import Callable
from typing import Any

from django.core.exceptions import ValidationError

from tenants import props as keys
from tenants.base_urls import base_url_check
from tenants.deployment import deployment_is_local
from tenants.doors.jwks import secrets_refuse
from tenants.doors.urls import identifier_check
from tenants.keys.starting_keys import starting_keys_check
from tenants.validation import (
    blaming,
    description_check,
    mail_address_read,
    name_check,
    web_url_check,
)

_TID = re.compile(r"(?!-)[A-Za-z0-9_-]{1,63}(?<!-)")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,9}")


def tid_read(tid: Any) -> str:
    if not isinstance(tid, str) or not _TID.fullmatch(tid):
        raise ValidationError(
            {"tid": "It has 1 to 63 letters, digits, _ and -, with no hyphen first or last."}
        )
    if tid.lower() == "count":
        raise ValidationError({"tid": "The registry uses this word itself."})
    return tid.lower()


def metadata_check(metadata: Any) -> None:
    if not isinstance(metadata, dict):
        raise ValidationError({"metadata": "It must be a JSON object."})


def props_check(props: Any) -> None:
    if not isinstance(props, dict):
        raise ValidationError({"props": "It must be a JSON object."})
    if keys.ISSUER not in props:
        raise ValidationError({keys.ISSUER: "It is required."})
    local = deployment_is_local()
    checks: dict[str, Callable[[str], object]] = {
        keys.ISSUER: lambda url: base_url_check(url, allow_loopback_http=local),
        keys.JWK_SET: starting_keys_check,
        keys.NAME: name_check,
        keys.DESCRIPTION: description_check,
        keys.ADMIN: mail_address_read,
        keys.STATEMENT_LIFETIME: _lifetime_check,
        keys.MAX_LIFETIME: _minutes_check,
        keys.MAX_IDLE_TIME: _minutes_check,
        **dict.fromkeys([keys.URL, *keys.FOOTER_LINKS], web_url_check),
    }
    for key, value in props.items():
        with blaming(key[:100]):
            if not isinstance(value, str):
                raise ValidationError("The value of a property must be a string.")
            if key in (keys.NAME, keys.DESCRIPTION):
                secrets_refuse(value)
            if key in checks:
                checks[key](value)
            elif keys.AUTHORITY_HINT.fullmatch(key) and value.strip():
                identifier_check(value.strip(), allow_loopback_http=local)


def _lifetime_check(text: str) -> None:
    low, high = keys.MIN_LIFETIME_SECONDS, keys.MAX_LIFETIME_SECONDS
    if not (_WHOLE_NUMBER.fullmatch(text) and low <= int(text) <= high):
        raise ValidationError(f"It must be a number of seconds from {low} to {high}.")


def _minutes_check(text: str) -> None:
    if not _WHOLE_NUMBER.fullmatch(text) or int(text) == 0:
        raise ValidationError("It must be a number of minutes above 0, or below 0 for no limit.")
