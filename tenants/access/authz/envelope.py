"""The wrapper around every answer."""

import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from django.utils import timezone
from rest_framework.response import Response

from tenants.access.authz.selection import Selection, Shape
from tenants.models import current_tenant

SERVER_VERSION = "1.0"

_META = (
    *("status", "statusCode", "success", "warning", "structureName", "lastModified", "selfUri"),
    *("offset", "offsetFieldValue", "limit", "sortField", "ascending"),
)
_RESPONSE_META = (
    *("responseTimestamp", "millis", "requestProcessed", "httpStatusCode"),
    *("serviceRootUri", "serverVersion"),
)
SHAPES = {
    "meta": Shape((*_META, "totalCount"), _META, _META),
    "responseMeta": Shape(_RESPONSE_META, _RESPONSE_META, _RESPONSE_META),
}


@dataclass
class Answer:
    structure_name: str
    payload: dict[str, Any]
    status: str = "SUCCESS"
    http_status: int = 200
    meta: dict[str, Any] = field(default_factory=dict)
    last_modified: datetime | None = None
    # Where the resource is by id, if the request may have named it otherwise.
    uri: str | None = None
    etag: str | None = None


class EnvelopeResponse(Response):
    structure_name: str


def service_root() -> str:
    return current_tenant().url("/authz")


def enveloped(
    answer: Answer,
    *,
    self_uri: str,
    verb: str,
    warnings: list[str],
    started: float,
    selection: Selection | None,
) -> Response:
    now = timezone.now()
    outcome: dict[str, Any] = {"status": answer.status, "success": answer.http_status < 300}
    if warnings:
        outcome["warning"] = ", ".join(warnings)
    parts = {
        "meta": {
            **outcome,
            "statusCode": answer.status,
            "structureName": answer.structure_name,
            "lastModified": _timestamp(answer.last_modified or now),
            "selfUri": self_uri,
            **answer.meta,
        },
        "responseMeta": {
            "responseTimestamp": _timestamp(now),
            "millis": round((time.monotonic() - started) * 1000),
            "requestProcessed": f"{verb} {self_uri}",
            "httpStatusCode": answer.http_status,
            "serviceRootUri": service_root(),
            "serverVersion": SERVER_VERSION,
        },
    }
    if selection:
        parts = {name: selection.apply(name, part) for name, part in parts.items()}

    response = EnvelopeResponse({**outcome, **answer.payload, **parts}, status=answer.http_status)
    response.structure_name = answer.structure_name
    response["Cache-Control"] = "no-store"
    if answer.etag:
        response["ETag"] = answer.etag
    if answer.http_status == 401:
        response["WWW-Authenticate"] = "Bearer"
    return response


def _timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
