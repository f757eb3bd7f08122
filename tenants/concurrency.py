"""Services read, validate and sign outside their transaction, then write if nothing moved."""

from collections.abc import Callable
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db import IntegrityError

ATTEMPTS = 6

ResultT = TypeVar("ResultT")


class Stale(Exception):
    """What was read before the transaction has changed since."""


def until_settled(attempt: Callable[[], ResultT]) -> ResultT:
    """Run `attempt` again, from its first read, whenever another writer got in first."""
    for _ in range(ATTEMPTS - 1):
        try:
            return attempt()
        except (Stale, IntegrityError):
            continue
    try:
        return attempt()
    except Stale:
        raise ValidationError("Others keep changing these records. Try again.") from None
