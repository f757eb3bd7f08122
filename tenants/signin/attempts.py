"""The cache in which allauth counts attempts. It refuses without saying for how long."""

import math
import time
from typing import Any

from allauth.core import context
from allauth.core.internal.ratelimit import get_rates
from django.core.cache.backends.db import DatabaseCache
from django.db import connection, transaction
from django.http import HttpRequest
from django.utils import timezone

_PREFIX = "allauth:rl:"
_WAIT = "portal.wait_seconds"


class AttemptCache(DatabaseCache):
    """Notes on the request how long a limit stays reached, as allauth reads its attempts."""

    _table: str

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        value = super().get(key, default, version)
        if key.startswith(_PREFIX) and context.request and (seconds := _wait(key, value or [])):
            context.request.META[_WAIT] = seconds
        return value

    def expired_delete(self) -> None:
        """Django deletes an entry only when it is asked for, or when the table is full."""
        now = connection.ops.adapt_datetimefield_value(timezone.now().replace(microsecond=0))
        table = connection.ops.quote_name(self._table)
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(f"DELETE FROM {table} WHERE expires < %s", [now])  # noqa: S608


def wait_seconds(request: HttpRequest) -> int:
    """After a refusal. If no limit was reached, another request had the counter locked."""
    seconds: int = request.META.get(_WAIT, 1)
    return seconds


def _wait(key: str, newest_first: list[float]) -> int:
    app, action, spelling, _caller = key.removeprefix(_PREFIX).split(":", 3)
    rates = get_rates(app=app, action=action)
    position = [str(each) for each in rates].index(spelling)
    rate, *later = rates[position:]
    if len(newest_first) < rate.amount:
        return 0
    left = newest_first[rate.amount - 1] + rate.duration - time.time()
    # allauth stops at the first limit that is reached, and a later one may be reached too.
    return math.ceil(max([left, *(each.duration for each in later)])) if left > 0 else 0
