from typing import Any

from tenants.doors.errors import BadInput

MAX_BODY_BYTES = 1_000_000


def body_read(request: Any) -> bytes:
    """The body of a Django or DRF request, within the limit of the APIs."""
    environ = request.META
    # Django would take a chunked body for an empty one.
    is_chunked = environ.get("HTTP_TRANSFER_ENCODING") and not environ.get("CONTENT_LENGTH")
    stream = environ["wsgi.input"] if is_chunked else request
    body: bytes = stream.read(MAX_BODY_BYTES + 1)
    if len(body) > MAX_BODY_BYTES:
        raise BadInput(f"The body is larger than {MAX_BODY_BYTES:,} bytes.")
    return body
