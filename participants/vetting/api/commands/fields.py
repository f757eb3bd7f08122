"""The members of a command's payload, and how each becomes an argument of a service."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from participants.vetting.api.values import (
    REQUIRED,
    member_read,
    object_read,
    string_read,
    text_read,
)
from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.formats import institution_name_read, level_read
from participants.vetting.models import Identity, Institution
from tenants.access.models import Level


@dataclass(frozen=True)
class Field:
    name: str
    # What the service calls it, where that differs.
    argument: str = ""
    read: Callable[[Any], Any] = text_read
    default: Any = REQUIRED
    # Clients send some members that say nothing new. These are checked, and then dropped.
    is_passed: bool = True

    @property
    def keyword(self) -> str:
        return self.argument or self.name

    def value_in(self, payload: Mapping[str, Any]) -> Any:
        return member_read(payload, self.name, self.read, self.default)


class UnknownInstitution(Exception):
    """Not on the allow-list either, which is all that anyone but an SRAA is told."""


def identity_read(value: Any) -> Identity:
    identities = Identity.objects.select_related("institution")
    if identity := identities.filter(external_id=text_read(value)).first():
        return identity
    raise ValidationError(gettext("There is no such identity."))


def institution_read(value: Any) -> Institution:
    name = institution_name_read(string_read(value))
    if institution := Institution.objects.filter(name=name).first():
        return institution
    raise UnknownInstitution(name)


def provider_read(value: Any) -> str:
    providers = [name for name, type in FACTOR_TYPES.items() if type.is_generic]
    if value not in providers:
        message = gettext("The generic providers are: %(names)s.")
        raise ValidationError(message % {"names": ", ".join(providers)})
    return str(value)


def level_uri_read(value: Any) -> Level:
    return level_read(string_read(value))


def hints_read(value: Any) -> dict[str, str]:
    """An empty box in Stepup-RA's form arrives as null."""
    hints = object_read(value)
    return {locale: string_read(text) for locale, text in hints.items() if text is not None}
