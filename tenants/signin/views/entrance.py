"""The ways in that need no provider: a password, a passkey, and the one-time link."""

from typing import Any

from allauth.account.views import LoginView
from allauth.mfa.webauthn.views import LoginWebAuthnView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext
from django.views.decorators.http import require_GET

from tenants.access.services.credentials import sign_in_link_redeem
from tenants.access.sessions import request_grants
from tenants.signin.logins import login_start, session_discard
from tenants.signin.selectors import provider_enabled


class SignInView(LoginView):  # type: ignore[misc]
    def get_context_data(self, **kwargs: Any) -> Any:
        has_rights = bool(request_grants(self.request).actions)
        return super().get_context_data(
            provider=provider_enabled(), has_rights=has_rights, **kwargs
        )


class PasskeySignInView(LoginWebAuthnView):  # type: ignore[misc]
    def form_valid(self, form: Any) -> Any:
        session_discard(self.request)
        return super().form_valid(form)


@require_GET
def sign_in_link(request: HttpRequest, secret: str) -> HttpResponse:
    subject = sign_in_link_redeem(secret=secret)
    if subject is None or subject.account is None:
        return link_is_spent(
            request, gettext("The command “federation-portal login” prints a new one.")
        )
    return login_start(request, subject.account)


def refusal_page(request: HttpRequest, reasons: list[str]) -> HttpResponse:
    return render(request, "signin/refused.html", {"reasons": reasons}, status=403)


def link_is_spent(request: HttpRequest, remedy: str) -> HttpResponse:
    return render(request, "signin/link_spent.html", {"remedy": remedy}, status=403)
