"""Describes OTTO's operations to drf-spectacular, from the description of its types."""

import json
from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import ResolvedComponent
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, OpenApiRequest, OpenApiResponse

from federations.otto import examples
from federations.otto.kinds import ENTITY, Kind
from federations.otto.paging import MAX_PAGE_LENGTH
from federations.otto.schemas import components, ref
from tenants.web.openapi import (
    BEARER_CHALLENGE,
    STRING,
    TOO_OFTEN,
    answer,
    answer_header,
    array_of,
    examples_of,
    object_of,
)

_REFUSALS = {
    400: ("Bad input. Nothing has changed", "name: This property is required."),
    401: ("No valid token", "The token is unknown, expired or revoked."),
    403: ("The token lacks a right", "You may not change this entity."),
    404: ("No such record", "Federation doesn't exist"),
    409: (
        "A name or identifier is taken, a sponsor is the last, or `confirm` is needed",
        "Federation already exist with the same name",
    ),
    412: ("If-Match does not match", "The record has changed. Read it again."),
    429: TOO_OFTEN,
}
_IF_MATCH = OpenApiParameter(
    "If-Match", str, OpenApiParameter.HEADER, description="The record's ETag, or `*`."
)
_CONFIRM = OpenApiParameter(
    "confirm",
    bool,
    description="Go ahead, even beyond a federation's limit on withdrawals.",
)
_FILTER = OpenApiParameter(
    "filter",
    str,
    description="JSPath expressions, separated by commas. The answer holds only their matches.",
    examples=[OpenApiExample("Every name", "..name")],
)
_PAGING = [
    OpenApiParameter("pageno", int, description="The page, from 1."),
    OpenApiParameter(
        "pagelength",
        int,
        description=f"Up to {MAX_PAGE_LENGTH}, which is also the most that 0 gives.",
    ),
]
# OpenAPI has no way to say that a body is optional.
_DONE = OpenApiResponse(
    description="Done, and there is no body. If the change waits for review, the body is "
    f"`{json.dumps(examples.WAITING)}`: the URL to poll, and those of all requests that wait."
)


def _refusals(*statuses: int) -> dict[int, OpenApiResponse]:
    return {
        status: answer(ref("Error"), _REFUSALS[status][0], {"error": [_REFUSALS[status][1]]})
        for status in (*statuses, 429)
    }


def _id(name: str, label: str) -> OpenApiParameter:
    description = f"The id of the {label}, which ends its IRI."
    return OpenApiParameter(name, str, OpenApiParameter.PATH, description=description)


def _depth(names: list[str]) -> list[OpenApiParameter]:
    schema = array_of(STRING | {"enum": names})
    about = "The links to replace by their records."
    return (
        [OpenApiParameter("depth", schema, style="form", explode=False, description=about)]
        if names
        else []
    )


def _body(name: str, example: Any) -> dict[str, OpenApiRequest]:
    return {"application/json": OpenApiRequest(ref(name), examples=examples_of(example))}


def _read(name: str, description: str, example: Any) -> OpenApiResponse:
    return answer({"anyOf": [ref(name), ref("Filtered")]}, description, example)


def _creation(kind: Kind, created: dict[str, str], *statuses: int) -> dict[str, Any]:
    return {
        "request": _body(f"New{kind.label}", examples.NEW[kind]),
        "responses": {200: answer(ref("Created"), "Created", created), **_refusals(*statuses)},
    }


def _record_operation(kind: Kind, action: str) -> dict[str, Any]:
    noun, own_id = kind.model._meta.model_name, _id("id", kind.label)
    noun = f"{'an' if kind is ENTITY else 'a'} {noun}{' record' if noun == 'metadata' else ''}"
    location = answer_header("Location", "The new record's IRI", status=200)
    write = {
        "parameters": [own_id, _IF_MATCH, _CONFIRM],
        "responses": {200: _DONE, **_refusals(*_REFUSALS)},
    }
    searches = [
        OpenApiParameter(name, str, description=each.extra["help_text"])
        for name, each in kind.filterset.base_filters.items()
    ]
    operations: dict[str, dict[str, Any]] = {
        "list": {
            "summary": "List those that you may read, oldest first",
            "parameters": [*_PAGING, *_depth([kind.path]), _FILTER, *searches],
            "responses": {
                200: _read(f"{kind.label}List", "A page", examples.page(kind)),
                **_refusals(400, 401),
            },
        },
        "create": {
            "summary": f"Create {noun}",
            "parameters": [location],
            **_creation(kind, {"@id": examples.iri(kind)}, 400, 401, 403, 409),
        },
        "retrieve": {
            "summary": f"Read {noun}",
            "parameters": [
                own_id,
                *_depth(sorted(kind.expandable)),
                _FILTER,
                answer_header("ETag", "For If-Match, whatever the query", status=200),
            ],
            "responses": {
                200: _read(kind.label, "The record", examples.record(kind)),
                **_refusals(400, 401, 403, 404),
            },
        },
        "update": write
        | {
            "summary": f"Change the properties sent of {noun}",
            "request": _body(f"{kind.label}Change", examples.CHANGE),
        },
        "partial_update": write
        | {
            "summary": f"Patch {noun}, all or nothing",
            "request": _body("Patch", examples.PATCH),
        },
        "destroy": {
            "summary": f"Remove {noun}, with its links",
            "parameters": write["parameters"],
            "responses": {200: OpenApiResponse(description="Deleted"), **_refusals(*_REFUSALS)},
        },
        "create_entity": {
            "summary": "Create an entity in a federation",
            "parameters": [own_id, _IF_MATCH, location],
            **_creation(
                ENTITY, {"@id": examples.iri(kind), "entity": examples.iri(ENTITY)}, *_REFUSALS
            ),
        },
    }
    return operations[action]


class _DescribedSchema(AutoSchema):
    """Takes from `described` what `extend_schema` would, since one view serves many routes."""

    @property
    def described(self) -> dict[str, Any]:
        raise NotImplementedError

    def get_operation(
        self, path: str, path_regex: str, path_prefix: str, method: str, registry: Any
    ) -> Any:
        for name, schema in components().items():
            component = ResolvedComponent(name, ResolvedComponent.SCHEMA, schema, name)  # type: ignore[no-untyped-call]
            registry.register_on_missing(component)
        return super().get_operation(path, path_regex, path_prefix, method, registry)

    def get_operation_id(self) -> str:
        return str(self.described["operation_id"])

    def get_summary(self) -> str:
        return str(self.described["summary"])

    def get_description(self) -> str:  # type: ignore[override]
        return ""

    def get_tags(self) -> list[str]:
        return [f"OTTO: {self.described['kind'].path}"]

    def get_override_parameters(self) -> list[Any]:
        return [*self.described["parameters"], BEARER_CHALLENGE]

    def get_request_serializer(self) -> Any:
        return self.described.get("request")

    def get_response_serializers(self) -> Any:
        return self.described["responses"]

    def _is_list_view(self, serializer: Any = None) -> bool:
        return False  # A list's envelope and parameters are described above.


class RecordSchema(_DescribedSchema):
    @property
    def described(self) -> dict[str, Any]:
        view: Any = self.view
        names = {"kind": view.kind, "operation_id": f"otto_{view.kind.path}_{view.action}"}
        return names | _record_operation(view.kind, view.action)


class LinkSchema(_DescribedSchema):
    @property
    def described(self) -> dict[str, Any]:
        view: Any = self.view
        route, adds = view.route, view.action == "create"
        name = f"{route.kind.path}_{'link' if adds else 'unlink'}_{route.segment.replace('/', '_')}"
        return {
            "kind": route.kind,
            "operation_id": f"otto_{name}",
            "summary": f"{'Link' if adds else 'Unlink'} the {route.other.label} in {route.link}",
            "parameters": [
                _id("id", route.kind.label),
                _id("other_id", route.other.label),
                _IF_MATCH,
                _CONFIRM,
            ],
            "responses": {200: _DONE, **_refusals(*_REFUSALS)},
        }


_TAGS = ["OTTO: discovery"]
_AUTHORITY = answer(ref("Authority"), "The Registration Authority", examples.AUTHORITY_RECORD)

DISCOVERY: dict[str, Any] = {
    "operation_id": "otto_discovery",
    "summary": "Find the Registration Authority and its endpoints",
    "description": "Also served under `/otto`.",
    "tags": _TAGS,
    "responses": {200: _AUTHORITY},
}
AUTHORITY: dict[str, Any] = {
    "operation_id": "otto_authority",
    "summary": "Read the Registration Authority",
    "tags": _TAGS,
    "parameters": [_id("id", "Registration Authority"), _FILTER, BEARER_CHALLENGE],
    "responses": {
        200: _read("Authority", "The Registration Authority", examples.AUTHORITY_RECORD),
        **_refusals(400, 401, 404),
    },
}
_CATEGORY_URL = f"{examples.ISSUER}/schema_category/scope.jsonld"
CATEGORIES: dict[str, Any] = {
    "summary": "List the categories of schema",
    "tags": _TAGS,
    "request": None,
    "parameters": [BEARER_CHALLENGE],
    "responses": {200: answer(array_of(STRING), "Their URLs", [_CATEGORY_URL]), **_refusals(401)},
}


def category(names: list[str]) -> dict[str, Any]:
    example = {"@id": _CATEGORY_URL, "name": "Scope", "description": "An OAuth scope."}
    schema = object_of(dict.fromkeys(example, STRING))
    return {
        "operation_id": "otto_schema_category",
        "summary": "Describe a category of schema",
        "tags": _TAGS,
        "parameters": [
            OpenApiParameter(
                "category", str, OpenApiParameter.PATH, enum=names, examples=examples_of("scope")
            )
        ],
        "responses": {200: answer(schema, "The category, in JSON-LD", example), **_refusals(404)},
    }
