"""The endpoints' OpenAPI description: one decorator for each view."""

from typing import Any

from drf_spectacular.utils import OpenApiExample, OpenApiParameter, OpenApiResponse, extend_schema

from entities.openid.marks import MARK_TYP, STATUS_TYP
from entities.openid.statements import EVENTS_TYP, HISTORICAL_KEYS_TYP, RESOLVE_TYP, STATEMENT_TYP
from federations.endpoints.serializers import (
    CollectionParameters,
    CollectionSerializer,
    ErrorSerializer,
    ExtendedListParameters,
    ExtendedListSerializer,
    FetchParameters,
    ListParameters,
    MarkListParameters,
    MarkParameters,
    MarkStatusParameters,
    ResolveParameters,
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

_SIRTFI = "https://refeds.org/sirtfi"
_FORM = "application/x-www-form-urlencoded"
_COLLECTION_EXAMPLE = {
    "entities": [
        {
            "entity_id": _LIBRARY,
            "entity_types": ["openid_relying_party"],
            "ui_infos": {"openid_relying_party": {"display_name": "Library"}},
        }
    ],
    "last_updated": 1798155569,
}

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


def _signed(typ: str) -> dict[Any, OpenApiResponse]:
    return {(200, f"application/{typ}"): answer(STRING, "A signed JWT", _JWT_EXAMPLE)}


def _parameter_examples(**values: Any) -> list[OpenApiExample]:
    return [
        OpenApiExample("Example", v, parameter_only=(name, "query")) for name, v in values.items()
    ]


_SIGNED = _signed(STATEMENT_TYP)
_UNAUTHENTICATED = {
    401: _error(
        "The federation demands private_key_jwt here. POST the parameters as a form, with "
        "client_assertion_type and client_assertion",
        "invalid_client",
        "The client is not authenticated. This assertion has been used before.",
    )
}
_BAD_REQUEST = {
    400: _error(
        "A parameter, or the chain, is not valid", "invalid_request", "sub: May be given only once."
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
    _SIGNED | _BAD_REQUEST | _UNAUTHENTICATED,
    FetchParameters,
    examples=_parameter_examples(sub=_LIBRARY),
)
listing = _operation(
    "list",
    "The identifiers of all active subordinates",
    {200: answer(array_of(STRING), "In order of registration", [_LIBRARY, _WIKI])}
    | _BAD_REQUEST
    | _UNAUTHENTICATED,
    ListParameters,
)
extended_listing = _operation(
    "list_extended",
    "Subordinates with their statements, page by page",
    {200: answer(ExtendedListSerializer, "One page", _PAGE_EXAMPLE)}
    | _BAD_REQUEST
    | _UNAUTHENTICATED,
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
resolve = _operation(
    "resolve",
    "An entity's metadata after all policies, with its chain and its trust marks",
    _signed(RESOLVE_TYP) | _BAD_REQUEST | _UNAUTHENTICATED,
    ResolveParameters,
    examples=_parameter_examples(sub=_LIBRARY, trust_anchor=["https://federation.example"]),
)
mark = _operation(
    "trust_mark",
    "The trust mark of one type that an entity holds",
    _signed(MARK_TYP) | _BAD_REQUEST | _UNAUTHENTICATED,
    MarkParameters,
    examples=_parameter_examples(sub=_LIBRARY, trust_mark_type=_SIRTFI),
)
mark_listing = _operation(
    "trust_mark_list",
    "The holders of a valid trust mark of one type",
    {200: answer(array_of(STRING), "In order of granting", [_LIBRARY])}
    | _BAD_REQUEST
    | _UNAUTHENTICATED,
    MarkListParameters,
    examples=_parameter_examples(trust_mark_type=_SIRTFI),
)
mark_status = _operation(
    "trust_mark_status",
    "Whether a trust mark is active, expired, revoked or invalid",
    _signed(STATUS_TYP) | _BAD_REQUEST | _UNAUTHENTICATED,
    request={_FORM: MarkStatusParameters},
    examples=[
        OpenApiExample("A mark", {"trust_mark": _JWT_EXAMPLE}, request_only=True, media_type=_FORM)
    ],
)
historical_keys = _operation(
    "historical_keys",
    "The keys that the federation has retired or revoked",
    _signed(HISTORICAL_KEYS_TYP) | _UNAUTHENTICATED,
)
events = _operation(
    "subordinate_events",
    "What has happened to one subordinate's registration",
    _signed(EVENTS_TYP) | _BAD_REQUEST | _UNAUTHENTICATED,
    FetchParameters,
    examples=_parameter_examples(sub=_LIBRARY),
)
collection = _operation(
    "collection",
    "A directory of the entities that resolve, at any depth",
    {200: answer(CollectionSerializer, "One page", _COLLECTION_EXAMPLE)}
    | _BAD_REQUEST
    | _UNAUTHENTICATED,
    CollectionParameters,
)
hosted_configuration = extend_schema(
    operation_id="hosted_configuration",
    summary="The entity configuration of a hosted entity",
    tags=["OpenID Federation"],
    auth=[],
    parameters=[_RETRY_AFTER],
    responses=_SIGNED | _ANY_CALL,
)
