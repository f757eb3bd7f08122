"""Helpers for the checks that services make."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from itertools import chain
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.core.validators import URLValidator, validate_email
from django.db import IntegrityError, models, transaction
from django.utils.translation import gettext

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical, json_check
from tenants.doors.jwks import may_hold_secret, secrets_refuse
from tenants.doors.urls import MAX_URL_LENGTH

MAX_NAME_LENGTH = 255
MAX_TEXT_LENGTH = 4000
MAX_EXTENSIONS = 100
MAX_PROPERTIES_BYTES = 100_000

# The codes of refusals that lie in other records, not in the input. APIs answer them with 409.
CONFLICT = "conflict"
NAME_TAKEN = "name_taken"
UNCONFIRMED = "unconfirmed"

_NOT_IN_A_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")
_IRI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:\S+")
_NOT_IN_A_NAME = re.compile("[\x00-\x1f\x7f\u2028\u2029\ud800-\udfff]")


def name_check(name: str) -> None:
    if may_hold_secret(name):
        raise ValidationError(
            gettext("This looks like a private key, not a name. It was not stored.")
        )
    if not name.strip() or len(name) > MAX_NAME_LENGTH:
        message = gettext("A name has 1 to %(limit)s characters.")
        raise ValidationError(message % {"limit": MAX_NAME_LENGTH})
    if _NOT_IN_A_NAME.search(name):
        raise ValidationError(
            gettext("A name is one line, with no tabs or other control characters.")
        )


def name_plain(name: str) -> str:
    """Without the differences that nobody can see: no-break spaces, and accents stored apart."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).replace("\xa0", " ")


def description_check(text: str) -> None:
    if len(text) > MAX_TEXT_LENGTH or _NOT_IN_A_TEXT.search(text):
        message = gettext("A text has up to %(limit)s characters, and no control characters.")
        raise ValidationError(message % {"limit": MAX_TEXT_LENGTH})


def extensions_check(extensions: Any) -> None:
    if not isinstance(extensions, dict) or len(extensions) > MAX_EXTENSIONS:
        message = gettext("Extensions are a map of up to %(limit)s strings.")
        raise ValidationError(message % {"limit": MAX_EXTENSIONS})
    for key, value in extensions.items():
        if not isinstance(value, str):
            raise ValidationError(gettext("The value of an extension is a string."))
        name_check(key)
        description_check(value)


def properties_check(properties: Any) -> None:
    """Free JSON that a client has added to a record."""
    if not isinstance(properties, dict):
        raise ValidationError(gettext('Give a JSON object, such as {"costCentre": 4711}.'))
    try:
        json_check(properties)
    except BadInput as error:
        raise ValidationError(str(error)) from None
    if len(json_canonical(properties).encode()) > MAX_PROPERTIES_BYTES:
        message = gettext("Further properties take up to %(size)s bytes.")
        raise ValidationError(message % {"size": f"{MAX_PROPERTIES_BYTES:,}"})


def is_line(text: str, *, max_length: int = MAX_URL_LENGTH) -> bool:
    return bool(text.strip()) and len(text) <= max_length and not _NOT_IN_A_NAME.search(text)


def line_check(text: str) -> None:
    if not is_line(text):
        message = gettext("Give one line of 1 to %(limit)s characters.")
        raise ValidationError(message % {"limit": f"{MAX_URL_LENGTH:,}"})


def iri_check(text: str) -> None:
    if not _IRI.fullmatch(text):
        raise ValidationError(gettext("Give an absolute IRI, such as a URL or a URN."))


def mail_address_read(email: str) -> str:
    """An account's address, as it is stored."""
    email = email.strip().lower()
    validate_email(email)
    # Mail software decodes these, and might deliver to another mailbox than the account names.
    if '"' in email or "=?" in email or not email.isascii() or len(email) > 254:
        raise ValidationError(
            gettext("Enter a plain address of up to 254 ASCII characters, with no quoting.")
        )
    return email


def web_url_check(url: str) -> None:
    URLValidator(["https", "http"], message=gettext("Enter a URL that starts with https://."))(url)


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Put a refusal beside the field that caused it."""
    try:
        yield
    except ValidationError as error:
        raise ValidationError({field: error.messages}) from None
    except BadInput as error:
        raise ValidationError({field: str(error)}) from None


def is_conflict(error: ValidationError) -> bool:
    problems = chain(*error.update_error_dict({}).values())
    return any(problem.code in (CONFLICT, NAME_TAKEN, UNCONFIRMED) for problem in problems)


def refusal_text(error: ValidationError, labels: Mapping[str, str] | None = None) -> str:
    """One line, for a caller that has no form. `labels` gives its own names for the fields."""
    if not hasattr(error, "error_dict"):
        return " ".join(error.messages)
    return " ".join(
        message if field == NON_FIELD_ERRORS else f"{(labels or {}).get(field, field)}: {message}"
        for field, messages in error.message_dict.items()
        for message in messages
    )


def editable_fields(model: type[models.Model], *, without: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The model's plain fields, so that a new one reaches its service and its form unasked."""
    return tuple(
        field.name
        for field in model._meta.fields
        if field.editable and not (field.primary_key or field.is_relation or field.name in without)
    )


def fields_assign(
    record: models.Model, values: Mapping[str, Any], *, allowed: tuple[str, ...]
) -> dict[str, dict[str, Any]]:
    """Set and validate plain fields, and return what changed, as the audit log records it."""
    if unknown := values.keys() - set(allowed):
        raise TypeError(f"These fields cannot be set: {', '.join(sorted(unknown))}")
    before = {name: getattr(record, name) for name in values}
    for name, value in values.items():
        with blaming(name):
            secrets_refuse(value)
            # Only when it changes, so that a text stored without this check blocks no other edit.
            if name == "description" and value != before[name]:
                description_check(value)
        setattr(record, name, value)
    record.clean_fields(exclude={field.name for field in record._meta.fields} - set(allowed))
    return {
        name: {"old": _logged(old), "new": _logged(new)}
        for name, old in before.items()
        if _comparable(old) != _comparable(new := getattr(record, name))
    }


def _comparable(value: Any) -> Any:
    # To Python, true and 1 are equal.
    return json_canonical(value) if isinstance(value, dict) else value


def _logged(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else value


def without_values(changes: Mapping[str, Any], *private: str) -> dict[str, Any]:
    """For the audit log: free-form fields may name a person, whom the log must not."""
    hidden = ("extensions", *private)
    return {name: "changed" if name in hidden else change for name, change in changes.items()}


@contextmanager
def saving_with_unique_name(record: models.Model) -> Iterator[None]:
    """Let the database refuse a name that is taken, and say so beside the field."""
    try:
        with transaction.atomic():
            yield
    except IntegrityError:
        namesakes = type(record)._default_manager.filter(name=record.name)  # type: ignore[attr-defined]
        if not namesakes.exclude(pk=record.pk).exists():
            raise
        message = gettext("Another %(kind)s has this name.")
        message %= {"kind": record._meta.verbose_name}
        raise ValidationError({"name": ValidationError(message, code=NAME_TAKEN)}) from None
