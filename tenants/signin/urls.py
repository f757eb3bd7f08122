"""Only the parts of allauth that we support: there is no sign-up, and no change of address."""

from allauth.account import views as allauth
from allauth.account.decorators import reauthentication_required
from allauth.mfa.base import views as mfa
from allauth.mfa.recovery_codes import views as recovery_codes
from allauth.mfa.totp import views as totp
from allauth.mfa.webauthn import views as webauthn
from django.db.transaction import atomic
from django.urls import URLPattern, include, path, re_path, reverse_lazy
from django.views.generic import RedirectView

from tenants.signin.guards import View, for_a_link, for_anyone, for_the_owner
from tenants.signin.views import account, entrance, invitation, provider


def _anyone(route: str, view: View, name: str) -> URLPattern:
    return path(route, for_anyone(view), name=name)


def _owner(route: str, view: View, name: str) -> URLPattern:
    return path(route, for_the_owner(view), name=name)


_passkey_remove = webauthn.RemoveWebAuthnView.as_view(success_url=reverse_lazy("account_home"))

_signing_in = [
    _anyone("", account.home, "account_home"),
    _anyone("login/", entrance.SignInView.as_view(), "account_login"),
    _anyone("login/passkey/", entrance.PasskeySignInView.as_view(), "mfa_login_webauthn"),
    _anyone("login/second-factor/", mfa.authenticate, "mfa_authenticate"),
    _anyone("logout/", allauth.logout, "account_logout"),
    _anyone("inactive/", allauth.account_inactive, "account_inactive"),
    _anyone("invitation/<slug:secret>/", invitation.answer, "invitation_answer"),
    _owner("confirm/", allauth.reauthenticate, "account_reauthenticate"),
    _owner("confirm/code/", mfa.reauthenticate, "mfa_reauthenticate"),
    _owner("confirm/passkey/", webauthn.reauthenticate_webauthn, "mfa_reauthenticate_webauthn"),
]
_passwords = [
    _owner("set/", allauth.password_set, "account_set_password"),
    _owner("change/", allauth.password_change, "account_change_password"),
    _anyone("reset/", allauth.password_reset, "account_reset_password"),
    _anyone("reset/sent/", allauth.password_reset_done, "account_reset_password_done"),
    _anyone(
        "reset/done/", allauth.password_reset_from_key_done, "account_reset_password_from_key_done"
    ),
    re_path(
        r"^reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>[0-9A-Za-z-]+)/$",
        for_a_link(allauth.password_reset_from_key),
        name="account_reset_password_from_key",
    ),
]
# `atomic` where allauth opens no transaction, so that a change and its audit entry are one.
_factors = [
    _owner("", RedirectView.as_view(pattern_name="account_home"), "mfa_index"),
    _owner("app/add/", totp.activate_totp, "mfa_activate_totp"),
    _owner("app/remove/", atomic(totp.deactivate_totp), "mfa_deactivate_totp"),
    _owner("codes/", recovery_codes.view_recovery_codes, "mfa_view_recovery_codes"),
    _owner("codes/new/", recovery_codes.generate_recovery_codes, "mfa_generate_recovery_codes"),
    _owner("codes/file/", recovery_codes.download_recovery_codes, "mfa_download_recovery_codes"),
    _owner("passkeys/add/", atomic(webauthn.add_webauthn), "mfa_add_webauthn"),
    _owner("passkeys/<int:pk>/remove/", atomic(_passkey_remove), "mfa_remove_webauthn"),
]
_hand_over = [
    _owner("", reauthentication_required(account.hand_over_start), "hand_over_start"),
    _anyone("<slug:secret>/", account.hand_over_finish, "hand_over_finish"),
]
_provider = [
    _anyone("login/", provider.sign_in, "provider_login"),
    _anyone("callback/", provider.callback, "provider_callback"),
    _owner("link/", reauthentication_required(provider.link), "provider_link"),
    _owner("unlink/", provider.unlink, "provider_unlink"),
]

urlpatterns = [
    path("sign-in/<slug:secret>", for_a_link(entrance.sign_in_link), name="sign_in_link"),
    path("accounts/", include(_signing_in)),
    path("accounts/password/", include(_passwords)),
    path("accounts/factors/", include(_factors)),
    path("accounts/hand-over/", include(_hand_over)),
    path("accounts/provider/", include(_provider)),
]
