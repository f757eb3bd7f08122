"""The endpoints' OpenAPI description: one decorator for each view."""

from typing import Any

from drf_spectacular.utils import OpenApiExample, OpenApiParameter, OpenApiResponse, extend_schema

from entities.openid.statements import STATEMENT_MEDIA_TYPE
from federations.endpoints.serializers import (
    ErrorSerializer,
    ExtendedListParameters,
    ExtendedListSerializer,
    FetchParameters,
    ListParameters,
)
from tenants.web.openapi import (
    STRING,
    Decorator,
    answer,
    answer_header,
    array_of,
    examples_of,
    object_of,
)

_LIBRARY, _WIKI = "https://library.example", "https://wiki.example"
_JWT_EXAMPLE = "eyJhbGciOiJFUzI1NiIsInR5cCI6ImVudGl0eS1zdGF0ZW1lbnQrand0In0.eyJpc3Mi….kZ3v…"
_PAGE_EXAMPLE = {
    "immediate_subordinate_entities": [{"id": _LIBRARY, "subordinate_statement": _JWT_EXAMPLE}],
    "next_entity_id": _WIKI,
    "next": "aHR0cHM6Ly93aWtpLmV4YW1wbGU",
}
_KEY_EXAMPLE = {"kty": "EC", "kid": "NzbLsXh8…", "crv": "P-256", "x": "f83OJ3D2…", "y": "x_FEzRu9…"}

_SLUG = OpenApiParameter(
    "slug",
    STRING | {"pattern": "^[-a-zA-Z0-9_]+$"},
    OpenApiParameter.PATH,
    description="The federation's short name.",
    examples=examples_of("research"),
)
_RETRY_AFTER = answer_header("Retry-After", "Seconds to wait", status=503)


def _error(meaning: str, error: str, description: str) -> OpenApiResponse:
    return answer(ErrorSerializer, meaning, {"error": error, "error_description": description})


_SIGNED = {(200, STATEMENT_MEDIA_TYPE): answer(STRING, "A signed JWT", _JWT_EXAMPLE)}
_BAD_REQUEST = {
    400: _error(
        "A parameter is missing or not valid", "invalid_request", "sub: May be given only once."
    )
}
_ANY_CALL: dict[Any, OpenApiResponse] = {
    404: _error(
        "No such federation, subordinate or page. In HTML if the slug is malformed",
        "not_found",
        "There is no federation at this address.",
    ),
    (404, "text/html"): OpenApiResponse(STRING),
    500: _error("A fault of the server", "server_error", "The request could not be answered."),
    503: _error(
        "A signature has lapsed, or the database is away",
        "temporarily_unavailable",
        "A signature has lapsed and is about to be renewed.",
    ),
}


def _operation(
    name: str, summary: str, responses: dict[Any, OpenApiResponse], *parameters: Any, **more: Any
) -> Decorator:
    return extend_schema(
        operation_id=f"federation_{name}",
        summary=summary,
        tags=["OpenID Federation"],
        auth=[],
        parameters=[_SLUG, _RETRY_AFTER, *parameters],
        responses=responses | _ANY_CALL,
        **more,
    )


configuration = _operation("configuration", "The federation's entity configuration", _SIGNED)
fetch = _operation(
    "fetch",
    "The statement about one subordinate",
    _SIGNED | _BAD_REQUEST,
    FetchParameters,
    examples=[OpenApiExample("Example", _LIBRARY, parameter_only=("sub", "query"))],
)
listing = _operation(
    "list",
    "The identifiers of all active subordinates",
    {200: answer(array_of(STRING), "In order of registration", [_LIBRARY, _WIKI])} | _BAD_REQUEST,
    ListParameters,
)
extended_listing = _operation(
    "list_extended",
    "Subordinates with their statements, page by page",
    {200: answer(ExtendedListSerializer, "One page", _PAGE_EXAMPLE)} | _BAD_REQUEST,
    ExtendedListParameters,
)
keys = _operation(
    "keys",
    "The federation's public keys, to pin as a trust anchor",
    {
        200: answer(
            object_of({"keys": array_of(object_of({"kty": STRING, "kid": STRING}))}),
            "A JWK Set",
            {"keys": [_KEY_EXAMPLE]},
        )
    },
)
