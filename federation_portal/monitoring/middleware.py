from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase, HttpResponseNotAllowed

from federation_portal.monitoring.probes import health_view, readiness_view

Handler = Callable[[HttpRequest], HttpResponseBase]

HOST_VIEWS: dict[str, Handler] = {"/healthz": health_view, "/readyz": readiness_view}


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
