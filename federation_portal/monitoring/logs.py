"""One format for all that a process logs. Django loads this before any model."""

import logging
import logging.config
import sys
import threading
from collections.abc import Mapping, MutableMapping
from contextvars import ContextVar
from functools import cached_property
from types import TracebackType
from typing import Any

from django.http import HttpRequest
from django_scopes import get_scope

from federation_portal.monitoring.redaction import redacted

logger = logging.getLogger(__name__)

REQUEST_ID = "portal.request_id"

request_at_hand: ContextVar[HttpRequest | None] = ContextVar("logged_request", default=None)
task_at_hand: ContextVar[Mapping[str, str] | None] = ContextVar("logged_task", default=None)


class LogFormatter(logging.Formatter):
    """A record's `fields`, given as `extra`, become members of its line."""

    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        try:
            return self._formatter.format(record)
        except Exception:
            # The logging module would print the arguments, and the exception at hand, as they are.
            fault = {"msg": f"This could not be logged: {record.msg}", "args": (), "exc_info": None}
            return self._formatter.format(logging.makeLogRecord(vars(record) | fault))

    @cached_property
    def _formatter(self) -> logging.Formatter:
        # Slow to import, and most commands never log.
        from structlog import dev, processors, stdlib

        console = dev.ConsoleRenderer(
            colors=False, pad_event_to=0, pad_level=False, exception_formatter=dev.plain_traceback
        )
        return stdlib.ProcessorFormatter(
            processors=[
                processors.format_exc_info,
                _with_context_and_without_secrets,
                stdlib.add_log_level,
                stdlib.add_logger_name,
                processors.TimeStamper("iso", utc=True),
                stdlib.ProcessorFormatter.remove_processors_meta,
                processors.JSONRenderer() if self.as_json else console,
            ]
        )


def logging_configure(config: dict[str, Any]) -> None:
    """Warnings and uncaught exceptions go the same way, since they too can hold a secret."""
    logging.config.dictConfig(config)
    logging.captureWarnings(True)
    if sys.excepthook is sys.__excepthook__:
        sys.excepthook = _uncaught_log
    if threading.excepthook is threading.__excepthook__:
        threading.excepthook = lambda hook: _uncaught_log(
            hook.exc_type, hook.exc_value, hook.exc_traceback
        )


def _uncaught_log(
    kind: type[BaseException], error: BaseException | None, traceback: TracebackType | None
) -> None:
    if error and not isinstance(error, KeyboardInterrupt | SystemExit):
        logger.critical("An exception was not caught.", exc_info=(kind, error, traceback))


def _with_context_and_without_secrets(
    _logger: Any, _level: str, line: MutableMapping[str, Any]
) -> dict[str, Any]:
    record: logging.LogRecord = line["_record"]
    # Django logs a failed answer once it has left the middleware, and names the request itself.
    named = getattr(record, "request", None)
    request = named if isinstance(named, HttpRequest) else request_at_hand.get()
    said = {**line, **getattr(record, "fields", {})}
    return _context(request) | {
        name: redacted(value, request) if isinstance(value, str) else value
        for name, value in said.items()
    }


def _context(request: HttpRequest | None) -> dict[str, Any]:
    known = request.META if request else {}
    tenant = get_scope().get("tenant") or getattr(known.get("portal.base_url"), "tenant", None)
    context = {"request_id": known.get(REQUEST_ID), "tenant": getattr(tenant, "tid", None)}
    return {**(task_at_hand.get() or {}), **{k: v for k, v in context.items() if v}}
