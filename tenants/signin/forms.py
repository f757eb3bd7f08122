from typing import Any

from allauth.account.forms import LoginForm
from django.http import HttpRequest

from tenants.signin.logins import session_discard


class PasswordSignInForm(LoginForm):  # type: ignore[misc]
    def login(self, request: HttpRequest, redirect_url: str | None = None) -> Any:
        session_discard(request)
        return super().login(request, redirect_url)
