"""Errors in the form of OpenID Federation §8.9."""

import logging
from typing import Any

from django.core.exceptions import BadRequest, SuspiciousOperation
from django.http import Http404
from rest_framework import exceptions
from rest_framework.response import Response

from tenants.doors.errors import BadInput
from tenants.keys.hsm import KeyUnavailable
from tenants.outages import is_outage
from tenants.web.serializers import problems_text

logger = logging.getLogger(__name__)

RETRY_AFTER_SECONDS = 5

_STATUS_CODES = {
    "invalid_request": 400,
    "entity_id_not_found": 400,
    "invalid_metadata": 400,
    "invalid_trust_chain": 400,
    "unsupported_parameter": 400,
    "invalid_client": 401,
    "invalid_subject": 404,
    "invalid_trust_anchor": 404,
    "not_found": 404,
    "page_not_found": 404,
    "server_error": 500,
    "temporarily_unavailable": 503,
}


class EndpointError(Exception):
    def __init__(self, error: str, description: str) -> None:
        super().__init__(description)
        self.error = error


def awaiting_signature() -> EndpointError:
    """Not a 404, which a client would take as the entity's removal."""
    return EndpointError(
        "temporarily_unavailable", "A signature has lapsed and is about to be renewed."
    )


def error_response(exception: Exception, context: dict[str, Any]) -> Response:
    """DRF's exception handler for the endpoints."""
    error = _as_endpoint_error(exception)
    status = _STATUS_CODES[error.error]
    return Response(
        {"error": error.error, "error_description": str(error)},
        status=405 if isinstance(exception, exceptions.MethodNotAllowed) else status,
        headers={"Retry-After": str(RETRY_AFTER_SECONDS)} if status == 503 else None,
    )


def _as_endpoint_error(exception: Exception) -> EndpointError:
    match exception:
        case EndpointError():
            return exception
        case Http404():
            return EndpointError("not_found", "There is no federation at this address.")
        case exceptions.ValidationError():
            return EndpointError("invalid_request", problems_text(exception))
        case exceptions.APIException():
            return EndpointError("invalid_request", str(exception.detail))
        case BadInput() | BadRequest():
            return EndpointError("invalid_request", str(exception))
        case SuspiciousOperation():
            return EndpointError("invalid_request", "The request has too many parameters or bytes.")
        case KeyUnavailable():
            logger.warning("An answer cannot be signed: %s", " ".join(exception.messages))
            return EndpointError("temporarily_unavailable", "The signing key is not available.")
    logger.error("A federation endpoint failed.", exc_info=exception)
    if is_outage(exception):
        return EndpointError("temporarily_unavailable", "The database is not available.")
    return EndpointError("server_error", "The request could not be answered.")
