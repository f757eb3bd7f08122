"""A database that is away, or a disk that is full, gets a 503: clients retry those."""

import sys
from typing import Any

from django.core.signals import got_request_exception
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse, JsonResponse

from tenants.outages import is_outage

RETRY_AFTER_SECONDS = 5

_NOTE = "portal.met_outage"
_CAUSE = "The portal's database cannot be reached, or its disk is full. Try again shortly."


@receiver(got_request_exception)
def outage_note(*, request: HttpRequest | None, **_: Any) -> None:
    """Unlike `process_exception`, this also hears of what fails in middleware."""
    if request is not None and is_outage(sys.exception()):
        request.META[_NOTE] = True


def met_outage(request: HttpRequest) -> bool:
    return _NOTE in request.META


def outage_response(request: HttpRequest) -> HttpResponse:
    headers = {
        "Retry-After": str(RETRY_AFTER_SECONDS),
        # Tells a proxy that it may answer from the export. Other 503s withhold a document.
        "Portal-Outage": "true",
        "Cache-Control": "no-store",
        "Access-Control-Allow-Origin": "*",
        "X-Content-Type-Options": "nosniff",
    }
    if "text/html" in request.headers.get("Accept", ""):
        return HttpResponse(f"{_CAUSE}\n", content_type="text/plain", status=503, headers=headers)
    # With no tenant found, the API is unknown too. This is the form that logins depend on.
    body = {"error": "temporarily_unavailable", "error_description": _CAUSE}
    return JsonResponse(body, status=503, headers=headers)
