"""Short ways to describe a view to drf-spectacular."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from drf_spectacular.utils import OpenApiExample, OpenApiParameter, OpenApiResponse

from tenants.limits.callers import too_often_text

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


# The meaning of a 429, and an example of its message.
TOO_OFTEN = ("A rate limit is reached. Nothing has changed", too_often_text(12))
RETRY_AFTER = {
    "Retry-After": {"required": True, "schema": INTEGER, "description": "Seconds to wait"}
}

BEARER_CHALLENGE = answer_header("WWW-Authenticate", "`Bearer`", status=401)
