"""Services read, validate and sign outside their transaction, then write if nothing moved."""

from collections.abc import Callable
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db import IntegrityError, OperationalError
from django.db.models import Model

ATTEMPTS = 6

_POSTGRESQL_DEADLOCK = "40P01"

ResultT = TypeVar("ResultT")


class Stale(Exception):
    """What was read before the transaction has changed since."""


def overtaken(record: Model) -> ValidationError:
    """The refusal of a form that showed an older version than the one stored."""
    return ValidationError(
        f"Someone changed this {record._meta.verbose_name} after you opened it. "
        "Open it again in another tab, and carry your changes over."
    )


def until_settled(attempt: Callable[[], ResultT]) -> ResultT:
    """Run `attempt` again, from its first read, whenever another writer got in first."""
    for attempts_left in reversed(range(ATTEMPTS)):
        try:
            return attempt()
        except Stale:
            continue
        except (IntegrityError, OperationalError) as error:
            if not (attempts_left and _is_conflict(error)):
                raise
    raise ValidationError("Others keep changing these records. Try again.")


def _is_conflict(error: Exception) -> bool:
    deadlocked = getattr(error.__cause__, "sqlstate", None) == _POSTGRESQL_DEADLOCK
    return deadlocked or isinstance(error, IntegrityError)
