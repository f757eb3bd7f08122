from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.middleware.locale import LocaleMiddleware
from django.utils import translation
from rest_framework.views import APIView


def answer_everyone_alike(request: HttpRequest) -> None:
    translation.deactivate()
    request.META["portal.is_api"] = True


class PageLanguageMiddleware(LocaleMiddleware):
    """Pages follow the browser's language. APIs and protocol endpoints answer everyone alike."""

    def process_view(self, request: HttpRequest, view: Callable[..., Any], *_args: Any) -> None:
        if issubclass(getattr(view, "cls", object), APIView):
            answer_everyone_alike(request)

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        if "portal.is_api" not in request.META:
            response = super().process_response(request, response)
        # Or the thread's next request would start in this one's language.
        translation.deactivate()
        return response
