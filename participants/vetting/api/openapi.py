"""What the descriptions of all Stepup routes share."""

from drf_spectacular.utils import OpenApiParameter, OpenApiResponse

from participants.vetting.api.base import CHALLENGE, USUAL_ERRORS
from tenants.web.openapi import STRING, TOO_OFTEN, answer, array_of, object_of

TAGS = ["Stepup"]
ERRORS = array_of(STRING) | {"minItems": 1}
# For an operation's `parameters`.
CHALLENGE_HEADER = OpenApiParameter(
    "WWW-Authenticate", str, OpenApiParameter.HEADER, True, f"`{CHALLENGE}`", response=[401, 403]
)

_REFUSALS = {
    400: "Bad input. Nothing has changed",
    401: "No valid credential",
    403: "The credential has another role, or the actor lacks the authority",
    404: "No such record, or none within the actor's scope",
    409: "The record's state does not allow this",
    415: "The body is not sent as application/json",
    429: TOO_OFTEN[0],
}


def refusals(*statuses: int) -> dict[int, OpenApiResponse]:
    """These, and the 401, 403 and 429 that every operation has."""
    return {
        status: answer(
            object_of({"errors": ERRORS}),
            _REFUSALS[status],
            {"errors": [USUAL_ERRORS.get(status, USUAL_ERRORS[400])]},
        )
        for status in sorted({401, 403, 429, *statuses})
    }
