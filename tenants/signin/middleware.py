from collections.abc import Callable
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest, HttpResponseBase
from django.utils.functional import SimpleLazyObject
from django_scopes import get_scope

from tenants.access.sessions import session_admit, session_began_at, session_is_confined
from tenants.signin.selectors import provider_has_signed_out


class SessionRulesMiddleware:
    """Makes a session anonymous where it does not count, and leaves it whole for other tenants."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        claimed, tenant = request.user, get_scope().get("tenant")

        def admitted() -> Any:
            counts = claimed.is_authenticated and session_admit(request, claimed.pk, tenant)
            if counts and session_is_confined(request):
                counts = not provider_has_signed_out(session_began_at(request))
            return claimed if counts else AnonymousUser()

        # Lazy, so that a view that asks for no user reads no session.
        vars(request)["user"] = SimpleLazyObject(admitted)
        return self.get_response(request)
