"""The forms of the Stepup API's values."""

import re

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from tenants.access.models import Level
from tenants.doors.jwks import secrets_refuse

MAX_ID_LENGTH = 64
MAX_LINE_LENGTH = 255
DEFAULT_LOCALE = "en_GB"
LOCALES = {DEFAULT_LOCALE: "English", "nl_NL": "Nederlands"}

# What stands in for the details of someone who has been forgotten.
BLANKED = "—"
BLANKED_ADDRESS = "unknown@domain.invalid"
BLANKED_PHONE_NUMBER = "+0 (0) 000000000"

_EXTERNAL_ID = re.compile(rf"[A-Za-z0-9][A-Za-z0-9_-]{{0,{MAX_ID_LENGTH - 1}}}")
_PHONE_NUMBER = re.compile(r"\+[0-9][0-9 ]{0,9} \(0\) [0-9]{1,20}")
_LEVEL_URI = re.compile(r"[a-z][a-z0-9+.-]*:\S{0,255}(?:loa|level)[-_:/]?(1[._-]5|[123])", re.I)
_MODHEX = "cbdefghijklnrtuv"


def external_id_check(text: str) -> None:
    if not _EXTERNAL_ID.fullmatch(text):
        raise ValidationError(
            gettext("An id is a UUID, or up to 64 letters, digits, hyphens and underscores.")
        )


def name_id_check(text: str) -> None:
    if not (text.isprintable() and text.strip() and len(text.encode()) <= MAX_LINE_LENGTH):
        raise ValidationError(gettext("A NameID is one line of 1 to 255 bytes."))


def canonical_name(text: str) -> str:
    """An institution's name. Stepup's client sends a space in a path as +, so neither stays."""
    return "-".join(text.replace("+", " ").lower().split())


def institution_name_read(text: str) -> str:
    name = canonical_name(text)
    if not (0 < len(name) <= MAX_LINE_LENGTH and name.isprintable()) or "/" in name:
        raise ValidationError(
            gettext("An institution's name is one line of up to 255 characters, with no slash.")
        )
    return name


def phone_number_read(text: str) -> str:
    if not _PHONE_NUMBER.fullmatch(text):
        raise ValidationError(gettext("Write a phone number as +31 (0) 612345678."))
    return text


def yubikey_id_read(text: str) -> str:
    """In decimal, also if it is given in the letters that a YubiKey types."""
    if re.fullmatch(rf"[{_MODHEX}]{{2,16}}", text):
        text = f"{int(text.translate(str.maketrans(_MODHEX, '0123456789abcdef')), 16):08}"
    if not (re.fullmatch(r"[0-9]{8,20}", text) and text == f"{int(text):08}" and int(text) < 2**64):
        raise ValidationError(
            gettext("A YubiKey's id is its first 12 letters, or 8 to 20 digits, padded only to 8.")
        )
    return text


def level_read(uri: str) -> Level:
    """Each Stepup deployment has its own URIs, which end in the level. 1.5 counts as 1 here."""
    found = _LEVEL_URI.fullmatch(uri)
    if found is None:
        raise ValidationError(gettext("Give a level's URI, which ends as in /loa2 or -level3."))
    return Level(int(found[1][0]))


def line_read(text: str) -> str:
    secrets_refuse(text)
    if not (text.isprintable() and text.strip() and len(text) <= MAX_LINE_LENGTH):
        raise ValidationError(gettext("Give one line of up to 255 characters."))
    return text
