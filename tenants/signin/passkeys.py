"""allauth's passkey forms, made to refuse any malformed credential, and each passkey's host."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from allauth.mfa.models import Authenticator
from allauth.mfa.webauthn import forms as webauthn
from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from fido2.webauthn import RegistrationResponse

from tenants.doors.json_text import json_read


def passkey_host(passkey: Authenticator) -> str:
    """The host that the browser reported when it made the passkey."""
    registration = RegistrationResponse.from_dict(passkey.data["credential"])
    return urlsplit(registration.response.client_data.origin).hostname or ""


@contextmanager
def refusing_malformed() -> Iterator[None]:
    # fido2 lets each parser's own error out, and allauth catches only some.
    try:
        yield
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError, struct.error):
        raise ValidationError(gettext("The browser's answer is not a valid passkey.")) from None


class CredentialField(forms.CharField):
    widget = forms.HiddenInput

    def clean(self, value: Any) -> Any:
        with refusing_malformed():
            return json_read(super().clean(value))


class PasskeyAddForm(webauthn.AddWebAuthnForm):  # type: ignore[misc]
    name = forms.CharField(required=False, max_length=100)
    credential = CredentialField()
    passwordless = forms.BooleanField(
        label=_("Sign in with this passkey alone"),
        help_text=_("It will ask for a PIN or a fingerprint. Otherwise it follows your password."),
        required=False,
        initial=True,
    )

    def clean(self) -> Any:
        with refusing_malformed():
            return super().clean()


class PasskeySecondStepForm(webauthn.AuthenticateWebAuthnForm):  # type: ignore[misc]
    credential = CredentialField()

    def clean_credential(self) -> Any:
        with refusing_malformed():
            return super().clean_credential()


class PasskeySignInForm(PasskeySecondStepForm, webauthn.LoginWebAuthnForm):  # type: ignore[misc]
    pass


class PasskeyConfirmForm(PasskeySecondStepForm, webauthn.ReauthenticateWebAuthnForm):  # type: ignore[misc]
    pass
