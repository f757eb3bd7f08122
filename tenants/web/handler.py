import re
from typing import Any

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler, WSGIRequest
from django.http import HttpRequest, HttpResponseBase

from tenants.proxies import client_scheme
from tenants.web.outages import met_outage, outage_response

_BOUNDARY = re.compile(r""";\s*boundary=("[^"]*"|[^;"]*)""", re.IGNORECASE)


class Utf8Request(WSGIRequest):
    """Django decodes by any charset that a client names, and fails on some. We read only UTF-8."""

    def __init__(self, environ: Any) -> None:
        if ";" in (content_type := environ.get("CONTENT_TYPE", "")):
            boundary = _BOUNDARY.search(content_type)
            environ["CONTENT_TYPE"] = content_type.partition(";")[0] + (
                boundary[0] if boundary else ""
            )
        if settings.SECURE_SSL_REDIRECT:
            environ["wsgi.url_scheme"] = client_scheme(environ)
        super().__init__(environ)


class PortalHandler(WSGIHandler):
    request_class = Utf8Request

    def get_response(self, request: HttpRequest) -> HttpResponseBase:
        response = super().get_response(request)
        if response.status_code == 500 and met_outage(request):
            return outage_response(request)
        return response
