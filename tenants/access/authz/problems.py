"""Every failure, as an HTTP status and one of the API's status words."""

import logging

from django.core.exceptions import PermissionDenied, SuspiciousOperation, ValidationError
from rest_framework import exceptions

from tenants.doors.errors import BadInput
from tenants.limits.callers import TooOften
from tenants.validation import refusal_text
from tenants.web.serializers import problems_text

logger = logging.getLogger(__name__)

# By the code of a service's ValidationError.
_REFUSALS = {
    "no_parent": (400, "PARENT_FOLDER_NOT_EXIST"),
    "exists": (409, "{TYPE}_EXISTS"),
    "not_empty": (409, "FOLDER_NOT_EMPTY"),
    "cycle": (409, "MEMBERSHIP_CYCLE"),
    "protected": (409, "PROTECTED"),
    "last_admin": (409, "LAST_ADMIN"),
}
_API_NAMES = {"display_name": "displayName"}


class Problem(Exception):
    def __init__(self, http_status: int, status: str, description: str) -> None:
        super().__init__(description)
        self.http_status, self.status = http_status, status


def invalid(description: str) -> Problem:
    return Problem(400, "INVALID_QUERY", description)


def missing(type_name: str, *, http_status: int = 404) -> Problem:
    return Problem(http_status, f"{type_name.upper()}_NOT_EXIST", f"There is no such {type_name}.")


def problem_of(error: Exception, type_name: str) -> Problem:
    match error:
        case Problem():
            return error
        case ValidationError():
            codes = [
                each.code for errors in error.update_error_dict({}).values() for each in errors
            ]
            http_status, status = _REFUSALS.get(codes[0] or "", (400, "INVALID_QUERY"))
            description = refusal_text(error, _API_NAMES)
            return Problem(http_status, status.format(TYPE=type_name.upper()), description)
        case exceptions.ValidationError():
            return invalid(problems_text(error))
        case BadInput() | SuspiciousOperation():
            return invalid(str(error))
        case exceptions.NotAuthenticated() | exceptions.AuthenticationFailed():
            return Problem(401, "UNAUTHENTICATED", str(error))
        case PermissionDenied() | exceptions.PermissionDenied():
            return Problem(403, "FORBIDDEN", str(error))
        case exceptions.MethodNotAllowed():
            return Problem(405, "METHOD_NOT_ALLOWED", str(error))
        case TooOften():
            return Problem(429, "TOO_MANY_REQUESTS", str(error))
    logger.error("The Authorization API failed.", exc_info=error)
    return Problem(500, "EXCEPTION", "The request could not be answered.")
