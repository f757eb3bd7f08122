"""The types of second factor, and the level that each gives."""

from collections.abc import Callable
from dataclasses import dataclass

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from participants.vetting.formats import line_read, phone_number_read, yubikey_id_read
from tenants.access.models import Level


@dataclass(frozen=True)
class FactorType:
    label: StrOrPromise
    level: Level
    identifier_read: Callable[[str], str] = line_read
    # Whether the API proves it by ProveGssfPossession.
    is_generic: bool = True


FACTOR_TYPES = {
    "sms": FactorType(_("Text message"), Level.CODE, phone_number_read, is_generic=False),
    "yubikey": FactorType("YubiKey", Level.KEY, yubikey_id_read, is_generic=False),
    "webauthn": FactorType(_("Passkey"), Level.KEY),
    "totp": FactorType(_("Authenticator app"), Level.CODE),
    "tiqr": FactorType("tiqr", Level.CODE),
    "azuremfa": FactorType("Azure MFA", Level.CODE),
}
