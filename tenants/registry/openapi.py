"""The registry's OpenAPI description: one decorator for each view."""

from collections.abc import Sequence
from typing import Any

from drf_spectacular.utils import (
    OpenApiParameter,
    OpenApiRequest,
    OpenApiResponse,
    extend_schema,
    extend_schema_view,
)

from tenants import props as keys
from tenants.web.openapi import (
    BEARER_CHALLENGE,
    BOOLEAN,
    STRING,
    TOO_OFTEN,
    Decorator,
    Schema,
    answer,
    answer_header,
    array_of,
    examples_of,
    map_of,
    object_of,
)

_JSON, _TEXT = "application/json", "text/plain"

_TID = STRING | {"pattern": "^[A-Za-z0-9_]([A-Za-z0-9_-]{0,61}[A-Za-z0-9_])?$"}
_PROPS = map_of(STRING) | object_of(
    {keys.ISSUER: STRING | {"description": "The tenant's address: https, with no query."}},
    {
        keys.NAME: STRING | {"description": "Heads the tenant's pages."},
        keys.ADMIN: STRING | {"description": "A mail address, to invite as administrator."},
        keys.STATEMENT_LIFETIME: STRING | {"description": "Seconds, for new federations."},
        keys.JWK_SET: STRING | {"description": "Private starting keys, as JSON or base64."},
    },
)
_METADATA = map_of({})
_ENABLED = STRING | {"enum": ["true", "false"]}
_NEW_TENANT = object_of(
    {"tid": _TID, "props": _PROPS}, {"enabled": BOOLEAN | {"default": True}, "metadata": _METADATA}
)
_TENANT = object_of({"tid": _TID, "props": _PROPS, "enabled": BOOLEAN}, {"metadata": _METADATA})

_PROPS_EXAMPLE = {keys.ISSUER: "https://north.example", keys.NAME: "Northern Universities"}
_METADATA_EXAMPLE = {"contract": "2026-014", "seats": 40}
_TENANT_EXAMPLE = {
    "tid": "north",
    "props": _PROPS_EXAMPLE,
    "enabled": True,
    "metadata": _METADATA_EXAMPLE,
}


def _error(meaning: str, description: str, *codes: str) -> OpenApiResponse:
    shape = object_of({"error": STRING | {"enum": codes}, "error_description": STRING})
    return answer(shape, meaning, {"error": codes[0], "error_description": description})


def _body(schema: Schema, example: Any, media_type: str = _JSON) -> dict[str, OpenApiRequest]:
    return {media_type: OpenApiRequest(schema, examples=examples_of(example))}


_DONE = {204: OpenApiResponse(description="Done")}
_REFUSED = {
    400: _error(
        "Refused, and nothing has changed",
        "Bad request: op.issuer: It is required.",
        "invalid_request",
    )
}
_ANY_CALL = {
    401: _error(
        "No valid registry token",
        "Unauthorized: Missing Bearer access token",
        *("missing_token", "invalid_token"),
    ),
    429: _error(*TOO_OFTEN, "too_many_requests"),
    500: _error(
        "A fault of the server", "Internal server error: Check the logs for details", "server_error"
    ),
}


def _operation(
    name: str,
    summary: str,
    responses: dict[Any, OpenApiResponse],
    request: Any = None,
    parameters: Sequence[OpenApiParameter] = (),
) -> Decorator:
    return extend_schema(
        operation_id=f"registry_{name}",
        summary=summary,
        description="Lies at the host and not under an issuer, and needs the registry's token.",
        tags=["Tenants registry"],
        parameters=[BEARER_CHALLENGE, *parameters],
        request=request,
        responses=responses | _ANY_CALL,
    )


def _on_tenant(
    name: str, summary: str, responses: dict[Any, OpenApiResponse], request: Any = None
) -> Decorator:
    tid = OpenApiParameter(
        "tid",
        _TID,
        OpenApiParameter.PATH,
        description="In any case.",
        examples=examples_of("north"),
    )
    unknown = {404: OpenApiResponse(description="No such tenant")}
    return _operation(name, summary, responses | unknown, request, [tid])


tenants = extend_schema_view(
    get=_operation(
        "tenants_list",
        "List all tenants",
        {
            200: answer(
                array_of(_TENANT), "The tenants by tid, disabled ones too", [_TENANT_EXAMPLE]
            )
        },
    ),
    post=_operation(
        "tenant_create",
        "Create a tenant",
        {201: OpenApiResponse(description="Created")} | _REFUSED,
        _body(_NEW_TENANT, _TENANT_EXAMPLE),
        [answer_header("Location", "The new tenant's path in the registry", status=201)],
    ),
)
count = extend_schema_view(
    get=_operation(
        "tenants_count",
        "Count the tenants",
        {(200, _TEXT): answer(STRING | {"pattern": "^[0-9]+$"}, "Disabled ones count too", "2")},
    )
)
tenant = extend_schema_view(
    get=_on_tenant(
        "tenant_read", "Read a tenant", {200: answer(_TENANT, "The tenant", _TENANT_EXAMPLE)}
    ),
    delete=_on_tenant("tenant_delete", "Delete a tenant, with all its data", _DONE | _REFUSED),
)
props = extend_schema_view(
    get=_on_tenant(
        "props_read",
        "Read a tenant's properties",
        {200: answer(_PROPS, "As they were sent, private keys included", _PROPS_EXAMPLE)},
    ),
    put=_on_tenant(
        "props_replace",
        "Replace a tenant's properties",
        _DONE | _REFUSED,
        _body(_PROPS, _PROPS_EXAMPLE),
    ),
)
enabled = extend_schema_view(
    get=_on_tenant(
        "enabled_read",
        "Is a tenant enabled?",
        {(200, _TEXT): answer(_ENABLED, "A disabled tenant's URLs all answer 404", "true")},
    ),
    put=_on_tenant(
        "enabled_set",
        "Enable or disable a tenant",
        _DONE | _REFUSED,
        _body(_ENABLED, "false", _TEXT),
    ),
)
metadata = extend_schema_view(
    get=_on_tenant(
        "metadata_read",
        "Read a tenant's metadata",
        {200: answer(_METADATA, "As it was sent", _METADATA_EXAMPLE)},
    ),
    put=_on_tenant(
        "metadata_replace",
        "Replace a tenant's metadata",
        _DONE | _REFUSED,
        _body(_METADATA, _METADATA_EXAMPLE),
    ),
)
