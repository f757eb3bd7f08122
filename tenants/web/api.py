"""What the views of the portal's own API, under /api/v1/, share."""

from functools import cached_property
from typing import Any, cast

from django.core.exceptions import (
    NON_FIELD_ERRORS,
    ObjectDoesNotExist,
    PermissionDenied,
    ValidationError,
)
from drf_spectacular.utils import OpenApiResponse
from rest_framework import exceptions, parsers
from rest_framework.pagination import Cursor, CursorPagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView, exception_handler
from rest_framework.viewsets import GenericViewSet

from tenants.access.actors import Actor
from tenants.access.rules import Grants, grants_of
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.validation import is_conflict, refusal_text
from tenants.web.bodies import body_read
from tenants.web.forms import PRIMARY_KEY
from tenants.web.negotiation import FirstRenderer
from tenants.web.openapi import STRING, TOO_OFTEN, answer, array_of, map_of, object_of
from tenants.web.serializers import problems_text

_REFUSALS = {
    400: ("Bad input. Nothing has changed", "status: Select a valid choice."),
    401: ("No valid token", "The token is unknown, expired or revoked."),
    403: ("The token lacks a right", "This needs the write permission on the federation."),
    404: ("No such record, or none that you may read", "Not found."),
    409: ("The record's state does not allow this", "This has been decided already."),
    415: ("The body has another media type", 'Unsupported media type "text/plain" in request.'),
    429: TOO_OFTEN,
}
_PROBLEM = object_of({"detail": STRING}, {"fields": map_of(array_of(STRING))})


def refusals(*statuses: int) -> dict[int, OpenApiResponse]:
    """For OpenAPI: these, and the 401 and 429 that every operation has."""
    return {
        status: answer(_PROBLEM, _REFUSALS[status][0], {"detail": _REFUSALS[status][1]})
        for status in sorted({401, 429, *statuses})
    }


def refusal_answer(error: Exception, context: dict[str, Any]) -> Response | None:
    match error:
        case BadInput():
            return Response({"detail": str(error)}, 400)
        case PermissionDenied():
            return Response({"detail": str(error) or "You may not do this."}, 403)
        case ObjectDoesNotExist():  # It was there when the request began.
            return Response({"detail": "This has just been deleted."}, 404)
        case exceptions.ValidationError():
            return Response({"detail": problems_text(error)}, 400)
        case ValidationError():
            by_field = getattr(error, "message_dict", {})
            fields = {name: by_field[name] for name in by_field if name != NON_FIELD_ERRORS}
            body = {"detail": refusal_text(error)} | ({"fields": fields} if fields else {})
            return Response(body, 409 if is_conflict(error) else 400)
    return exception_handler(error, context)


class JsonParser(parsers.JSONParser):
    """Within the portal's limits on size and depth."""

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        return json_read(body_read(parser_context["request"]._request))


class NewestFirst(CursorPagination):
    """By a key, so that a page costs the same at any depth, and new records shift nothing."""

    ordering = "-pk"
    page_size = 100
    page_size_query_param = "limit"
    max_page_size = 1000

    def decode_cursor(self, request: Request) -> Cursor | None:
        cursor = super().decode_cursor(request)
        if (
            cursor
            and cursor.position is not None
            and not PRIMARY_KEY.fullmatch(str(cursor.position))
        ):
            raise exceptions.NotFound(self.invalid_cursor_message)
        return cursor


class PortalViewSet(GenericViewSet[Any]):
    """Names its records by their public id, and words a service's refusal."""

    content_negotiation_class = FirstRenderer
    parser_classes = [JsonParser]
    pagination_class = NewestFirst
    metadata_class = None
    lookup_field = "uid"
    lookup_url_kwarg = "id"
    lookup_value_regex = "[0-9a-f]{24}"
    # An action that withdraws trust sets it, and is counted apart from the caller's other writes.
    is_urgent = False

    def get_exception_handler(self) -> Any:
        return refusal_answer

    @property
    def actor(self) -> Actor:
        return cast(Actor, self.request.auth)

    @cached_property
    def grants(self) -> Grants:
        return grants_of(self.actor)


class UnknownView(APIView):
    """So that a mistyped id gets JSON, like any other refusal."""

    schema = None

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        raise exceptions.NotFound
