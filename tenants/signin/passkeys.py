"""allauth's passkey forms, made to refuse a malformed or foreign answer, and a passkey's host."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from allauth.mfa.models import Authenticator
from allauth.mfa.webauthn import forms as webauthn
from allauth.mfa.webauthn.internal.auth import get_authenticator_by_credential_id
from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from fido2.webauthn import AuthenticationResponse, CollectedClientData, RegistrationResponse

from tenants.doors.json_text import json_read
from tenants.models import current_tenant
from tenants.signin.selectors import host_of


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
    response_class: Any = AuthenticationResponse

    def clean(self, value: Any) -> Any:
        with refusing_malformed():
            credential = json_read(super().clean(value))
            _origin_check(self.response_class.from_dict(credential).response.client_data)
        return credential


class NewCredentialField(CredentialField):
    response_class = RegistrationResponse


def _origin_check(client: CollectedClientData) -> None:
    """allauth's server would also take an answer given to a subdomain, or inside a frame."""
    is_framed = client.cross_origin or client.top_origin is not None
    if is_framed or urlsplit(client.origin).hostname != host_of(current_tenant()):
        raise ValidationError(gettext("The passkey was used on another site, and not on this one."))


class PasskeyAddForm(webauthn.AddWebAuthnForm):  # type: ignore[misc]
    name = forms.CharField(required=False, max_length=100)
    credential = NewCredentialField()
    passwordless = forms.BooleanField(
        label=_("Sign in with this passkey alone"),
        help_text=_("It will ask for a PIN or a fingerprint. Otherwise it follows your password."),
        required=False,
        initial=True,
    )

    def clean(self) -> Any:
        with refusing_malformed():
            # First, since allauth's view shows the errors of a second run, with a new challenge.
            if "credential" in self.cleaned_data:
                self._id_free_check(self.cleaned_data["credential"])
            return super().clean()

    def _id_free_check(self, credential: Any) -> None:
        """allauth finds the passkey that was used by its id, so a twin could pass for another."""
        attestation = RegistrationResponse.from_dict(credential).response.attestation_object
        data: Any = attestation.auth_data.credential_data
        if get_authenticator_by_credential_id(self.user, data.credential_id):
            raise ValidationError(gettext("Your account has this passkey already."))


class PasskeySecondStepForm(webauthn.AuthenticateWebAuthnForm):  # type: ignore[misc]
    credential = CredentialField()

    def clean_credential(self) -> Any:
        with refusing_malformed():
            return super().clean_credential()


class PasskeySignInForm(PasskeySecondStepForm, webauthn.LoginWebAuthnForm):  # type: ignore[misc]
    pass


class PasskeyConfirmForm(PasskeySecondStepForm, webauthn.ReauthenticateWebAuthnForm):  # type: ignore[misc]
    pass
