"""What every route of the Stepup API shares: the credential, its role, and the errors."""

import logging
from collections.abc import Collection, Iterator
from typing import Any, ClassVar, cast

from django.core.exceptions import (
    NON_FIELD_ERRORS,
    PermissionDenied,
    SuspiciousOperation,
    ValidationError,
)
from django.core.signals import got_request_exception
from django.http import Http404
from django.urls import URLPattern, path
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from tenants.access.actors import Actor
from tenants.access.basic import basic_credential
from tenants.access.models import StepupRole, Subject, Token
from tenants.access.services.credentials import token_use
from tenants.doors.errors import BadInput
from tenants.doors.json_text import is_storable, made_storable
from tenants.limits.callers import api_call_count, bad_token_count, retry_headers
from tenants.models import current_tenant
from tenants.validation import is_conflict
from tenants.web.api import JsonParser
from tenants.web.negotiation import FirstRenderer

logger = logging.getLogger(__name__)

CHALLENGE = 'Basic realm="Stepup"'
# For a refusal that has no words of its own. Stepup's client takes an empty list for success.
USUAL_ERRORS = {
    400: "The request is not valid.",
    401: "Send a service's name and its Stepup token by HTTP Basic.",
    403: "You may not do this.",
    404: "There is no such record.",
    409: "The record's state does not allow this.",
    429: "Too many requests.",
    500: "The portal failed to answer. Its log says why.",
}


class StepupAuthentication(BaseAuthentication):
    """Leaves the Actor in `request.auth`."""

    def authenticate(self, request: Request) -> tuple[Subject, Actor]:
        credential = basic_credential(request._request)
        if credential is None:
            raise exceptions.NotAuthenticated(USUAL_ERRORS[401])
        name, secret = credential
        token = token_use(secret)
        if token is None or token.subject.name != name or not token.stepup_role:
            bad_token_count(request._request)
            raise exceptions.AuthenticationFailed(
                "This name has no such token, or it has expired, is revoked or has no Stepup role."
            )
        api_call_count(request._request, token.subject.uid)
        return token.subject, Actor.of_token(token, current_tenant())


class StepupScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = StepupAuthentication
    name = "stepupCredential"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        description = "A service's name, and a token of it that has a Stepup role."
        return {"type": "http", "scheme": "basic", "description": description}


class StepupView(APIView):
    # Those of the credentials that may call it.
    roles: ClassVar[Collection[StepupRole]] = ()

    authentication_classes = [StepupAuthentication]
    content_negotiation_class = FirstRenderer
    parser_classes = [JsonParser]
    metadata_class = None

    @property
    def actor(self) -> Actor:
        return cast(Actor, self.request.auth)

    @property
    def role(self) -> StepupRole:
        return StepupRole(cast(Token, self.actor.token).stepup_role)

    def check_permissions(self, request: Request) -> None:
        if self.role not in self.roles:
            raise PermissionDenied(f"A credential with the role {self.role} may not do this.")
        # PostgreSQL would refuse even to look for these.
        if not all(map(is_storable, self.kwargs.values())):
            raise Http404

    def handle_exception(self, exc: Exception) -> Response:
        status, errors = _refusal(exc)
        if status == 500:
            got_request_exception.send(sender=None, request=self.request._request)
            logger.error("The Stepup API failed in %s.", type(self).__name__, exc_info=exc)
        errors = [made_storable(text) for text in errors if text]
        headers = {"WWW-Authenticate": CHALLENGE} if status in (401, 403) else retry_headers(exc)
        body = {"errors": errors or [USUAL_ERRORS.get(status, USUAL_ERRORS[400])]}
        return Response(body, status, headers=headers)


class UnknownView(StepupView):
    """Stepup's client decodes every answer as JSON, before it looks at the status."""

    schema = None

    def check_permissions(self, request: Request) -> None:
        raise Http404("The Stepup API has no such route.")


def routes(template: str, view: type[StepupView], **options: Any) -> list[URLPattern]:
    """A path under /stepup/, as OpenAPI describes it, and again with a final slash.

    A `<path:...>` parameter at the end keeps such a slash, since a NameID may end in one.
    """
    return [
        path(template, view.as_view(**options)),
        path(f"{template}/", view.as_view(**options, schema=None)),
    ]


def _refusal(error: Exception) -> tuple[int, list[str]]:
    match error:
        case ValidationError():
            by_field = error.update_error_dict({})
            lines = _lines({name: ValidationError(by_field[name]).messages for name in by_field})
            return 409 if is_conflict(error) else 400, list(lines)
        case BadInput() | SuspiciousOperation():
            return 400, [str(error)]
        case PermissionDenied():
            return 403, [str(error)]
        case Http404():
            return 404, [str(error)]
        case exceptions.APIException():
            return error.status_code, list(_lines(error.detail))
    return 500, []


def _lines(detail: Any, prefix: str = "") -> Iterator[str]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            is_general = name in (NON_FIELD_ERRORS, "non_field_errors")
            yield from _lines(inner, prefix if is_general else f"{prefix}{name}: ")
    elif isinstance(detail, list):
        for each in detail:
            yield from _lines(each, prefix)
    else:
        yield f"{prefix}{detail}"
