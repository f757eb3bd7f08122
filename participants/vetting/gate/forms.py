"""allauth's forms, with its rate limit, narrowed to the authenticators that reach a level."""

from collections.abc import Sequence
from typing import Any

from allauth.mfa.base.forms import ReauthenticateForm
from allauth.mfa.base.internal.flows import check_rate_limit
from allauth.mfa.models import Authenticator
from allauth.mfa.webauthn.internal.auth import begin_authentication
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from fido2.utils import websafe_encode

from tenants.signin.passkeys import PasskeyConfirmForm


class CodeForm(ReauthenticateForm):  # type: ignore[misc]
    """allauth's own would also take a recovery code, and spend it."""

    def __init__(self, data: Any, app: Authenticator) -> None:
        super().__init__(data, user=app.user)
        self.authenticator = app
        self.fields["code"].widget.attrs |= {"inputmode": "numeric", "placeholder": ""}

    def clean_code(self) -> str:
        rate_limit_clear = check_rate_limit(self.user)
        code: str = self.cleaned_data["code"]
        if not self.authenticator.wrap().validate_code(code):
            raise ValidationError(gettext("This code is wrong, or has been used. Try the next."))
        rate_limit_clear()
        return code


class PasskeyForm(PasskeyConfirmForm):
    def __init__(self, data: Any, passkeys: Sequence[Authenticator]) -> None:
        super().__init__(data, user=passkeys[0].user)
        self.passkeys = passkeys

    def challenge(self) -> dict[str, Any]:
        """Start a new one, for which the browser offers only these passkeys."""
        options = dict(begin_authentication(self.user)["publicKey"])
        options["allowCredentials"] = [
            {"type": "public-key", "id": websafe_encode(_credential_id(passkey))}
            for passkey in self.passkeys
        ]
        return {"request_options": {"publicKey": options}}

    def clean_credential(self) -> Any:
        passkey = super().clean_credential()
        if passkey not in self.passkeys:
            raise ValidationError(gettext("This passkey is not vetted here. Use one that is."))
        return passkey


def _credential_id(passkey: Authenticator) -> bytes:
    return bytes(passkey.wrap().authenticator_data.credential_data.credential_id)
