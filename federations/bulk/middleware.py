from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase, JsonResponse

from federations.bulk.services import TOO_LARGE
from federations.bulk.tables import MAX_FILE_BYTES

Handler = Callable[[HttpRequest], HttpResponseBase]

# With room for a form's other fields.
_MAX_BODY_BYTES = MAX_FILE_BYTES + 100_000


def body_size_middleware(get_response: Handler) -> Handler:
    """Refuses an upload by its stated length. The CSRF check would first store all of it."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        length = request.META.get("CONTENT_LENGTH") or ""
        is_upload = request.content_type == "multipart/form-data"
        if is_upload and length.isdecimal() and float(length) > _MAX_BODY_BYTES:
            return JsonResponse({"detail": TOO_LARGE}, status=413)
        return get_response(request)

    return middleware
