import re
from typing import Any

from django.core.handlers.wsgi import WSGIHandler, WSGIRequest

_BOUNDARY = re.compile(r""";\s*boundary=("[^"]*"|[^;"]*)""", re.IGNORECASE)


class Utf8Request(WSGIRequest):
    """Django decodes by any charset that a client names, and fails on some. We read only UTF-8."""

    def __init__(self, environ: Any) -> None:
        if ";" in (content_type := environ.get("CONTENT_TYPE", "")):
            boundary = _BOUNDARY.search(content_type)
            environ["CONTENT_TYPE"] = content_type.partition(";")[0] + (
                boundary[0] if boundary else ""
            )
        super().__init__(environ)


class PortalHandler(WSGIHandler):
    request_class = Utf8Request
