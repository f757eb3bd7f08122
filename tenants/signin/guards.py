"""Who may use a sign-in page. Every route in `urls` wears one of the first three."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from allauth.account.adapter import get_adapter
from allauth.core.exceptions import RateLimited, ReauthenticationRequired
from allauth.core.internal.ratelimit import consume
from django.contrib.auth.decorators import login_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext
from django.views.decorators.cache import never_cache

from tenants.access.models import Account
from tenants.access.sessions import session_is_confined
from tenants.limits.middleware import too_often_page
from tenants.signin.attempts import wait_seconds

View = Callable[..., HttpResponseBase]


def for_anyone(view: View) -> View:
    """Never cached, and any rate limit answers 429 with Retry-After."""

    @wraps(view)
    def guarded(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        try:
            response = view(request, **kwargs)
            if response.status_code != 429:
                return response
        except RateLimited:
            pass
        return too_often_page(request, wait_seconds(request))

    return never_cache(guarded)


def for_a_link(view: View) -> View:
    """For anyone, where the address holds a secret: each visit counts as an attempt."""

    @wraps(view)
    def counted(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        attempt_count(request, "link")
        return view(request, **kwargs)

    return for_anyone(counted)


def for_the_owner(view: View) -> View:
    """For a person who signed in as their account, and not on a tenant's provider's word."""

    @wraps(view)
    def guarded(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        if session_is_confined(request):
            raise PermissionDenied(
                gettext(
                    "You signed in through this tenant's provider. To change how you sign in, "
                    "sign in with your password or a passkey."
                )
            )
        try:
            return view(request, **kwargs)
        except ReauthenticationRequired:
            # allauth would keep a POST, passwords and all, and replay it outside the tenant's path.
            method, *_ = get_adapter().get_reauthentication_methods(request.user)
            return redirect_to_login(request.get_full_path(), method["url"])

    return for_anyone(login_required(guarded))


def attempt_count(request: HttpRequest, action: str, *, key: str | None = None) -> None:
    """Count a request, a GET too, against one of ACCOUNT_RATE_LIMITS."""
    consume(
        request, app="allauth.account", action=action, key=key, limit_get=True, raise_exception=True
    )


def request_account(request: HttpRequest) -> Account:
    if not isinstance(request.user, Account):
        raise PermissionDenied(gettext("You are not signed in."))
    return request.user
