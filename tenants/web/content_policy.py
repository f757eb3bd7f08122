"""Puts the Content Security Policy on pages, and lets a form lead to another site under it."""

from collections.abc import Callable
from urllib.parse import urlsplit

from csp.middleware import CSPMiddleware
from django.http import HttpRequest, HttpResponseBase, HttpResponseRedirect
from django.template.loader import render_to_string


class PagePolicyMiddleware(CSPMiddleware):
    """For HTML alone, so that a document has the same headers from the stored-document layer."""

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        is_page = response.get("Content-Type", "").startswith("text/html")
        return super().process_response(request, response) if is_page else response


class OnwardPageMiddleware:
    """Answers a form with a page that moves on by itself, in place of a redirect to another site.

    Browsers hold every redirect after a form to `form-action`, and no list could name all the
    hosts that a sign-in provider sends people through.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        response = self.get_response(request)
        if isinstance(response, HttpResponseRedirect) and _is_from_a_form(request):
            url, host = response.url, urlsplit(response.url).netloc
            if host not in ("", request.get_host()):
                context = {"url": url, "host": host}
                # The same response, since it carries the cookies and forbids caching.
                response.content = render_to_string("public/onward.html", context, request)
                response.status_code = 200
                response["Refresh"] = f"0; url={url}"
                del response["Location"]
        return response


def _is_from_a_form(request: HttpRequest) -> bool:
    return request.method == "POST" and "text/html" in request.headers.get("Accept", "")
