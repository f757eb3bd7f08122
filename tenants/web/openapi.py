"""Short ways to describe a view to drf-spectacular."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from drf_spectacular.utils import OpenApiExample, OpenApiParameter, OpenApiResponse

Schema = dict[str, Any]
MethodT = TypeVar("MethodT", bound=Callable[..., Any])

STRING: Schema = {"type": "string"}
INTEGER: Schema = {"type": "integer"}
BOOLEAN: Schema = {"type": "boolean"}


class Decorator(Protocol):
    def __call__(self, method: MethodT, /) -> MethodT: ...


def array_of(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def map_of(values: Schema) -> Schema:
    return {"type": "object", "additionalProperties": values}


def object_of(required: Schema, optional: Schema | None = None) -> Schema:
    schema = {"type": "object", "properties": required | (optional or {})}
    return schema | ({"required": list(required)} if required else {})


def examples_of(value: Any) -> list[OpenApiExample]:
    return [OpenApiExample("Example", value)]


def answer(shape: Any, description: str, example: Any) -> OpenApiResponse:
    return OpenApiResponse(shape, description, examples_of(example))


def answer_header(name: str, description: str, *, status: int) -> OpenApiParameter:
    """A header that every answer with this status has."""
    return OpenApiParameter(
        name, str, OpenApiParameter.HEADER, True, description, response=[status]
    )


BEARER_CHALLENGE = answer_header("WWW-Authenticate", "`Bearer`", status=401)
UNAUTHENTICATED = answer(
    object_of({"detail": STRING}),
    "No valid token",
    {"detail": "The token is unknown, expired or revoked."},
)
