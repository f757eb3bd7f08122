"""The OpenAPI description of the imports."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    OpenApiExample,
    OpenApiParameter,
    OpenApiResponse,
    extend_schema,
    extend_schema_view,
)

from federations.api.import_serializers import (
    ImportOptionsSerializer,
    ImportSerializer,
    ImportSummarySerializer,
    NewImportSerializer,
    RowPageSerializer,
    RowQuerySerializer,
)
from federations.models import Import
from tenants.jobs.api import JOB_EXAMPLE
from tenants.web.api import refusals
from tenants.web.openapi import answer
from tenants.web.spreadsheets import FORMATS

_SUMMARY = {
    "id": "48a3c5d1e2f09c41e07d2b6f",
    "url": "https://portal.example/api/v1/imports/48a3c5d1e2f09c41e07d2b6f/",
    "status": "previewed",
    "problem": "",
    "kind": "entities",
    "federation": "research",
    "file_name": "services.csv",
    "row_count": 2,
    "created_at": "2026-11-02T09:30:00Z",
}
_IMPORT = _SUMMARY | {
    "counts": {"created": 1, "updated": 0, "unchanged": 0, "refused": 1, "merged": 0, "warned": 0},
    "headings": ["Entity ID", "Title"],
    "columns": {"entity_id": "Entity ID", "name": "Title"},
    "notes": [],
    "job": JOB_EXAMPLE | {"kind": "import", "title": "Preview services.csv"},
}
_ROW = {
    "place": "line 3",
    "subject": "",
    "result": "refused",
    "changes": [],
    "remarks": [
        {
            "severity": "error",
            "code": "invalid",
            "column": "entity_id",
            "heading": "Entity ID",
            "cause": "The URL must start with https://.",
            "fix": "Give the https URL that the entity's configuration has as its sub.",
        }
    ],
}
_FILE_FORMAT = OpenApiParameter("file_format", str, enum=FORMATS, default="csv")
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _sent(value: Any, media_type: str = "application/json") -> OpenApiExample:
    return OpenApiExample("Example", value, media_type=media_type, request_only=True)


def _control(summary: str, **options: Any) -> Any:
    accepted = answer(ImportSerializer, "Accepted. Poll its url", _IMPORT)
    responses = {202: accepted, **refusals(400, 403, 404, 409, 415)}
    return extend_schema(summary=summary, responses=responses, **{"request": None} | options)


def _download(summary: str, *parameters: OpenApiParameter) -> Any:
    examples = [OpenApiExample("Example", "entity_id,name\r\n", media_type="text/csv")]
    file = OpenApiResponse(OpenApiTypes.BINARY, "The file", examples)
    return extend_schema(
        summary=summary,
        parameters=[_FILE_FORMAT, *parameters],
        responses={(200, "text/csv"): file, (200, _XLSX): file, **refusals(400, 404)},
    )


described = extend_schema_view(
    list=extend_schema(
        summary="List the imports that you may read",
        responses={200: ImportSummarySerializer, **refusals(400, 404)},
        examples=[OpenApiExample("Example", _SUMMARY)],
    ),
    retrieve=extend_schema(
        summary="Poll an import",
        responses={200: answer(ImportSerializer, "The import", _IMPORT), **refusals(400, 404)},
    ),
    create=_control(
        "Upload a file or rows, to be previewed",
        request=NewImportSerializer,
        examples=[_sent({"federation": "research", "rows": ["https://library.example.org"]})],
    ),
    partial_update=_control(
        "Change its mapping or options, and preview it again",
        request={"application/json": ImportOptionsSerializer},
        examples=[_sent({"mapping": {"name": "Title"}})],
    ),
    start=_control("Write what was previewed"),
    cancel=_control("Stop it. What is written stays"),
    resume=_control("Go on with a cancelled or failed import"),
    destroy=extend_schema(
        summary="Discard its file and results",
        responses={204: OpenApiResponse(description="Discarded"), **refusals(400, 403, 404, 409)},
    ),
    rows=extend_schema(
        summary="List what becomes of each row",
        parameters=[RowQuerySerializer],
        responses={
            200: answer(RowPageSerializer, "A page", {"count": 1, "results": [_ROW]}),
            **refusals(400, 404),
        },
    ),
    refused=_download("Download the refused rows, to correct and send again"),
    template=_download(
        "Download a file to fill in",
        OpenApiParameter("kind", str, enum=Import.Kind.values, default=Import.Kind.ENTITIES.value),
    ),
)
