"""Every refusal as {"error": [...]}, in the document's words where it has some."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied, ValidationError
from rest_framework import exceptions, status
from rest_framework.response import Response
from rest_framework.views import exception_handler

from federations.otto.jspath import InvalidFilter
from tenants.doors.errors import BadInput
from tenants.validation import NAME_TAKEN, UNCONFIRMED, is_conflict

if TYPE_CHECKING:
    from federations.otto.kinds import Kind


class Outdated(exceptions.APIException):
    status_code = status.HTTP_412_PRECONDITION_FAILED
    default_detail = "The record has changed since it had the ETag in If-Match. Read it again."


def refusal_answer(error: Exception, context: dict[str, Any]) -> Response | None:
    match error:
        case InvalidFilter():
            return Response({"error": ["Invalid jspath"], "detail": str(error)}, 400)
        case BadInput():
            return Response({"error": [str(error)]}, 400)
        case PermissionDenied():
            return Response({"error": [str(error) or "You may not do this."]}, 403)
        case ValidationError():
            return _invalid(error, context["view"].body_kind)
    response = exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.APIException):
        response.data = {"error": list(_lines(error.detail))}
    return response


def _invalid(error: ValidationError, kind: "Kind | None") -> Response:
    names = {"extensions": "Further properties"}
    # Where two properties share a key, it is the later one that a service can refuse.
    names |= {each.key: each.name for each in (kind.properties if kind else ())}
    messages = []
    for key, problems in error.update_error_dict({}).items():
        for problem in problems:
            text = " ".join(problem.messages)
            if problem.code == NAME_TAKEN and kind:
                text = kind.name_taken
            elif problem.code == UNCONFIRMED:
                text += " To go ahead, repeat the call with confirm=true in its query."
            elif key != NON_FIELD_ERRORS:
                text = f"{names.get(key, key)}: {text}"
            messages.append(text)
    return Response({"error": messages}, 409 if is_conflict(error) else 400)


def _lines(detail: Any) -> Iterator[str]:
    if isinstance(detail, dict):
        yield from (f"{name}: {line}" for name in detail for line in _lines(detail[name]))
    elif isinstance(detail, list):
        yield from (line for each in detail for line in _lines(each))
    else:
        yield str(detail)
