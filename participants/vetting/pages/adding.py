"""allauth's pages for adding a passkey or an app, made to lead back to the person's factors."""

from allauth.mfa.recovery_codes.views import ViewRecoveryCodesView
from allauth.mfa.totp.views import ActivateTOTPView
from allauth.mfa.webauthn.views import AddWebAuthnView
from django.db.transaction import atomic
from django.urls import reverse

from tenants.signin.guards import for_the_owner


class _LeadingBack:
    did_generate_recovery_codes: bool

    def get_success_url(self) -> str:
        route = "recovery_codes" if self.did_generate_recovery_codes else "factors"
        return reverse(f"vetting:{route}")


class _PasskeyAddView(_LeadingBack, AddWebAuthnView):  # type: ignore[misc]
    pass


class _AppAddView(_LeadingBack, ActivateTOTPView):  # type: ignore[misc]
    pass


# Guarded as the same pages are in `tenants.signin.urls`.
passkey_add = for_the_owner(atomic(_PasskeyAddView.as_view()))
app_add = for_the_owner(_AppAddView.as_view())
recovery_codes = for_the_owner(
    ViewRecoveryCodesView.as_view(template_name="vetting/recovery_codes.html")
)
