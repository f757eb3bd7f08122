"""Health, metrics, logs and alerts."""

import sys
from os import environ

from federation_portal.environment import choice_read, hashes_read

PORTAL_METRICS_TOKEN_SHA256 = hashes_read("PORTAL_METRICS_TOKEN_SHA256")

PORTAL_LOG_FORMAT = choice_read(
    "PORTAL_LOG_FORMAT",
    environ.get("PORTAL_LOG_FORMAT") or ("text" if sys.stderr.isatty() else "json"),
    ("json", "text"),
)
PORTAL_LOG_LEVEL = choice_read(
    "PORTAL_LOG_LEVEL",
    environ.get("PORTAL_LOG_LEVEL", "").lower() or "warning",
    ("debug", "info", "warning", "error"),
).upper()

LOGGING_CONFIG = "federation_portal.monitoring.logs.logging_configure"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "portal": {
            "()": "federation_portal.monitoring.logs.LogFormatter",
            "as_json": PORTAL_LOG_FORMAT == "json",
        }
    },
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": "portal",
            "level": PORTAL_LOG_LEVEL,
        }
    },
    # Libraries say no more than this at any level: their debugging output holds what they send.
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        **{
            package: {"level": PORTAL_LOG_LEVEL}
            for package in ("federation_portal", "federations", "participants", "tenants")
        },
        "django": {"handlers": [], "level": "WARNING"},
        # A client's mistake is no news.
        "django.request": {"level": "ERROR"},
        "_granian": {"handlers": [], "propagate": True},
    },
}
