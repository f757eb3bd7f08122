"""Services read, validate and sign outside their transaction, then write if nothing moved."""

from collections.abc import Callable
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db import IntegrityError, OperationalError
from django.db.models import Model
from django.utils.translation import gettext

ATTEMPTS = 6

_POSTGRESQL_DEADLOCK = "40P01"

ResultT = TypeVar("ResultT")


class Stale(Exception):
    """What was read before the transaction has changed since."""


def overtaken(record: Model) -> ValidationError:
    """The refusal of a form that showed an older version than the one stored."""
    message = gettext(
        "Someone changed this %(kind)s after you opened it. Open it again in another tab, and "
        "carry your changes over."
    )
    return ValidationError(message % {"kind": record._meta.verbose_name})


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
    raise ValidationError(gettext("Others keep changing these records. Try again."))


def _is_conflict(error: Exception) -> bool:
    deadlocked = getattr(error.__cause__, "sqlstate", None) == _POSTGRESQL_DEADLOCK
    return deadlocked or isinstance(error, IntegrityError)
