"""/healthz, /readyz and /metrics. Anyone may ask, so a failure's reason goes only to the log."""

import logging
from functools import cache

from django.conf import settings
from django.db import Error, connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.http import HttpRequest, HttpResponse

from tenants.access.hashing import is_known_token
from tenants.limits.callers import TooOften, bad_token_count

logger = logging.getLogger(__name__)


def health_view(request: HttpRequest) -> HttpResponse:
    """Touches nothing: restarting this process would not bring back a database."""
    return plain_answer("ok")


def readiness_view(request: HttpRequest) -> HttpResponse:
    """Asks nothing of Redis or the workers, since statements are served without them."""
    return plain_answer("ok") if is_ready() else plain_answer("not ready", status=503)


def metrics_view(request: HttpRequest) -> HttpResponse:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer" and is_known_token(
        token.strip(), settings.PORTAL_METRICS_TOKEN_SHA256
    ):
        # Only a process that is scraped needs Prometheus's library.
        from federation_portal.monitoring.metrics import CONTENT_TYPE, metrics_text

        return HttpResponse(metrics_text(), content_type=CONTENT_TYPE)
    try:
        bad_token_count(request)
    except TooOften as refusal:
        return plain_answer(str(refusal), 429, {"Retry-After": refusal.seconds})
    return plain_answer("This needs the metrics token.", 401, {"WWW-Authenticate": "Bearer"})


def is_ready() -> bool:
    recorded = MigrationRecorder(connection).migration_qs
    try:
        missing = _migrations_needed().difference(recorded.values_list("app", "name"))
    except Error as error:
        logger.warning("Not ready, because the database cannot be read: %s", error)
        return False
    if missing:
        logger.warning("Not ready, because %d migrations have not been applied.", len(missing))
    return not missing


def plain_answer(
    text: str, status: int = 200, headers: dict[str, object] | None = None
) -> HttpResponse:
    return HttpResponse(f"{text}\n", content_type="text/plain", status=status, headers=headers)


@cache
def _migrations_needed() -> frozenset[tuple[str, str]]:
    return frozenset(MigrationLoader(None).graph.nodes)
