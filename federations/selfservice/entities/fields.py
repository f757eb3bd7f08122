from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from entities.openid.statements import CONFIGURATION_PATH
from federations.selfservice.entities.pasting import (
    secret_text_refuse,
)
from tenants.doors.errors import BadInput
from tenants.doors.jws import MAX_JWS_BYTES
from tenants.validation import MAX_TEXT_LENGTH


class TextField(forms.CharField):
    """Text that is never a private key. Left empty, it is for the service to miss."""

    def __init__(self, *, rows: int = 1, is_code: bool = False, **options: Any) -> None:
        attributes = {"class": "code", "spellcheck": "false"} if is_code else {}
        widget = forms.Textarea(attributes | {"rows": rows}) if rows > 1 else forms.TextInput()
        longest = MAX_JWS_BYTES if is_code else MAX_TEXT_LENGTH
        super().__init__(**{"widget": widget, "required": False, "max_length": longest} | options)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")

    def validate(self, value: str) -> None:
        try:
            secret_text_refuse(value)
        except BadInput as error:
            raise ValidationError(str(error), code="secret") from None


class IdentifierField(TextField):
    def __init__(self, **options: Any) -> None:
        widget = forms.TextInput({"inputmode": "url", "spellcheck": "false"})
        super().__init__(label=_("Identifier (URL)"), widget=widget, required=True, **options)

    def to_python(self, value: Any) -> str:
        return super().to_python(value).removesuffix(CONFIGURATION_PATH)


class TicksField(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def clean(self, value: Any) -> list[str]:
        return sorted(set(super().clean(value)))
