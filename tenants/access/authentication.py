from copy import copy
from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import (
    BaseAuthentication,
    SessionAuthentication,
    get_authorization_header,
)
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from tenants.access.actors import Actor
from tenants.access.models import Route, Subject
from tenants.access.services.credentials import token_use
from tenants.access.sessions import request_actor, request_subject
from tenants.limits.callers import api_call_count, bad_token_count
from tenants.models import current_tenant


def bearer_token(request: Request) -> str | None:
    scheme, _, secret = get_authorization_header(request).decode("latin-1").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else None


class BearerAuthentication(BaseAuthentication):
    """Leaves the Actor in `request.auth`."""

    def authenticate(self, request: Request) -> tuple[Subject, Actor] | None:
        secret = bearer_token(request)
        if secret is None:
            return None
        token = token_use(secret)
        if token is None:
            bad_token_count(request._request)
            raise AuthenticationFailed("The token is unknown, expired or revoked.")
        api_call_count(request._request, token.subject.uid)
        if token.stepup_role:
            raise AuthenticationFailed("A token with a Stepup role is for the Stepup API alone.")
        return token.subject, Actor.of_token(token, current_tenant())

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class CookieAuthentication(SessionAuthentication):
    """A browser's sign-in, with the CSRF check for whichever method the view will run."""

    def authenticate(self, request: Request) -> tuple[Subject, Actor] | None:
        subject = request_subject(request._request)
        if subject is None:
            return None
        # For a POST, Django would parse the body in search of the token. As a PUT, it reads only
        # the header, and the body stays for the view's own reader and limits.
        probe: Any = copy(request._request)
        probe.method = "PUT" if probe.method == "POST" else probe.method
        self.enforce_csrf(probe)
        api_call_count(request._request, subject.uid)
        return subject, request_actor(request._request, Route.API)


class HasActor(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        return isinstance(request.auth, Actor)


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
