"""Tells the failures that pass by themselves from the faults in our code."""

import errno

from django.db import InterfaceError, OperationalError

_POSTGRESQL_LIMIT_EXCEEDED = "54"


def is_outage(error: BaseException | None) -> bool:
    """Whether the database is away or busy, or a disk is full."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    if not isinstance(error, InterfaceError | OperationalError):
        return False
    # Both drivers also call a query that can never succeed an operational error.
    cause = error.__cause__
    return getattr(cause, "sqlite_errorname", "") != "SQLITE_ERROR" and not str(
        getattr(cause, "sqlstate", "")
    ).startswith(_POSTGRESQL_LIMIT_EXCEEDED)
