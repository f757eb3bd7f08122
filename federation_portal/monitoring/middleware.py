import logging
import re
import secrets
import time
from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase, HttpResponseNotAllowed

from federation_portal.monitoring.logs import REQUEST_ID, request_at_hand
from federation_portal.monitoring.probes import health_view, metrics_view, readiness_view
from federation_portal.monitoring.traffic import answer_count
from tenants.proxies import client_address, is_trusted_proxy

logger = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponseBase]

HOST_VIEWS: dict[str, Handler] = {
    "/healthz": health_view,
    "/readyz": readiness_view,
    "/metrics": metrics_view,
}


def probe_middleware(get_response: Handler) -> Handler:
    """Answers on any host and without TLS: a load balancer or a scraper asks by address."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        view = HOST_VIEWS.get(request.path_info)
        if view is None:
            return get_response(request)
        if request.method not in ("GET", "HEAD"):
            return HttpResponseNotAllowed(["GET", "HEAD"])
        response = view(request)
        response["Cache-Control"] = "no-store"
        return response

    return middleware


def request_log_middleware(get_response: Handler) -> Handler:
    """Gives a request its id, and counts and logs the answer."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        request.META[REQUEST_ID] = _proxys_id(request) or secrets.token_hex(8)
        started, token = time.monotonic(), request_at_hand.set(request)
        try:
            response = get_response(request)
            answer_count(response.status_code)
            if logger.isEnabledFor(logging.INFO):
                _answer_log(request, response, time.monotonic() - started)
        finally:
            request_at_hand.reset(token)
        # Only a fault is logged at every level, and other answers are the same for everyone.
        if response.status_code == 500:
            response["X-Request-ID"] = request.META[REQUEST_ID]
        return response

    return middleware


def _proxys_id(request: HttpRequest) -> str | None:
    given: str = request.META.get("HTTP_X_REQUEST_ID", "")
    is_fit = given and re.fullmatch(r"[A-Za-z0-9._-]{1,63}", given)
    return given if is_fit and is_trusted_proxy(request.META.get("REMOTE_ADDR", "")) else None


def _answer_log(request: HttpRequest, response: HttpResponseBase, seconds: float) -> None:
    fields = {
        "method": request.method,
        "path": request.path,
        "status": response.status_code,
        "milliseconds": round(seconds * 1000),
        "client": client_address(request.META),
    }
    logger.info("A request was answered.", extra={"fields": fields})
