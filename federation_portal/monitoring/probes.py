"""/healthz and /readyz. Anyone may ask, so the reason for a refusal goes only to the log."""

import logging
from functools import cache

from django.db import Error, connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.http import HttpRequest, HttpResponse

logger = logging.getLogger(__name__)


def health_view(request: HttpRequest) -> HttpResponse:
    """Touches nothing: restarting this process would not bring back a database."""
    return plain_answer("ok")


def readiness_view(request: HttpRequest) -> HttpResponse:
    """Asks nothing of Redis or the workers, since statements are served without them."""
    return plain_answer("ok") if is_ready() else plain_answer("not ready", status=503)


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


def plain_answer(text: str, *, status: int = 200) -> HttpResponse:
    return HttpResponse(f"{text}\n", content_type="text/plain", status=status)


@cache
def _migrations_needed() -> frozenset[tuple[str, str]]:
    return frozenset(MigrationLoader(None).graph.nodes)
