"""Fits allauth to tenants, the vault and the audit log."""

import base64
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.exceptions import RateLimited
from allauth.mfa.adapter import DefaultMFAAdapter
from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext

from tenants.access.models import Account
from tenants.access.sessions import session_began_at, session_confine
from tenants.keys.vault import seal, unseal
from tenants.models import current_tenant
from tenants.proxies import client_address
from tenants.signin.accounts import password_store
from tenants.signin.logins import landing_url
from tenants.signin.selectors import host_of, reset_tenant
from tenants.web.mail import mail_send_in_background

_PASSWORD_ACTIONS = {
    "account_set_password": "password.set",
    "account_change_password": "password.changed",
    "account_reset_password_from_key": "password.reset",
}
# allauth does not say whose seed it is, so the label cannot name the row.
SEED_LABEL = "factor seed"


class AccountAdapter(DefaultAccountAdapter):  # type: ignore[misc]
    def get_client_ip(self, request: HttpRequest) -> str:
        return client_address(request.META)

    def is_safe_url(self, url: str) -> bool:
        """Only a path on this host."""
        return url.startswith("/") and url_has_allowed_host_and_scheme(url, allowed_hosts=None)

    def get_login_redirect_url(self, request: HttpRequest) -> str:
        return landing_url(request)

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return reverse("account_home")

    def post_login(self, request: HttpRequest, user: Account, **kwargs: Any) -> Any:
        if tenant_uid := (kwargs["signal_kwargs"] or {}).get("confined_to"):
            session_confine(request, tenant_uid)
        return super().post_login(request, user, **kwargs)

    def is_reauthentication_required(self, **kwargs: Any) -> bool:
        """Not just after signing in, nor for an account with nothing that we could ask for."""
        age = timezone.now() - session_began_at(self.request)
        is_fresh = age.total_seconds() < settings.ACCOUNT_REAUTHENTICATION_TIMEOUT
        return not is_fresh and bool(self.get_reauthentication_methods(self.request.user))

    def validation_error(self, code: str, *args: Any) -> Any:
        # allauth would show these in the form, with the status 200.
        if code in ("too_many_login_attempts", "rate_limited"):
            raise RateLimited
        return super().validation_error(code, *args)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # allauth counts by host, which would give a guesser new attempts in every tenant.
        return str(credentials.get("email", "")).lower()

    def set_password(self, user: Account, password: str) -> None:
        action = _PASSWORD_ACTIONS[self.request.resolver_match.url_name]
        password_store(account=user, password=password, action=action)
        self._delete_login_attempts_cached_email(self.request, email=user.email)

    def get_reset_password_from_key_url(self, key: str) -> str:
        """Only the path, since the host depends on the account."""
        return f"/accounts/password/reset/key/{key}/"

    def send_password_reset_mail(self, user: Account, email: str, context: dict[str, Any]) -> None:
        tenant = reset_tenant(user, asked_at=current_tenant())
        # Waiting for the mail server would tell which addresses have an account.
        mail_send_in_background(
            to=user.email,
            subject=gettext("Your password for %(name)s") % {"name": tenant.name},
            template="signin/mail/password_reset.txt",
            link=tenant.url(context["password_reset_url"]),
        )


class FactorAdapter(DefaultMFAAdapter):  # type: ignore[misc]
    def encrypt(self, text: str) -> str:
        return base64.b64encode(seal(text.encode(), label=SEED_LABEL)).decode()

    def decrypt(self, encrypted_text: str) -> str:
        return unseal(base64.b64decode(encrypted_text), label=SEED_LABEL).decode()

    def get_public_key_credential_rp_entity(self) -> dict[str, str]:
        tenant = current_tenant()
        return {"id": host_of(tenant), "name": tenant.name}

    def generate_authenticator_name(self, user: Account, type: str) -> str:
        return "Passkey"
