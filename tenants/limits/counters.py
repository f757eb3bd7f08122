"""Counters that processes share, outside the portal's database.

A write there for each request would queue behind imports, and fail on a full disk.
"""

import logging
import sqlite3
import threading
import time
from abc import ABC, abstractmethod
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from django.conf import settings

if TYPE_CHECKING:
    from redis import Redis

logger = logging.getLogger(__name__)

# The longest that one call to a store may hold up a request.
TIMEOUT_SECONDS = 0.25
# How long a store that has failed is left alone.
PAUSE_SECONDS = 10
PRUNE_SECONDS = 600

# A window that seems longer than it should be was opened before the clock was set back.
_ADD = """
    INSERT INTO counter VALUES (:key, :amount, :ends_at)
    ON CONFLICT DO UPDATE SET
        total = iif(ends_at > :now AND ends_at <= :ends_at + 1, total + :amount, :amount),
        ends_at = iif(ends_at > :now AND ends_at <= :ends_at + 1, ends_at, :ends_at)
    RETURNING total, ends_at
"""


class Count(NamedTuple):
    total: int
    seconds_left: float


class StoreFailure(Exception):
    pass


class Counters(ABC):
    """Each counter runs for a window from its first use, and then starts again."""

    def __init__(self) -> None:
        self._paused_until = 0.0

    def add(self, key: str, amount: int, *, window_seconds: int) -> Count | None:
        """None while the store is away."""
        if self._paused_until:
            if time.monotonic() < self._paused_until:
                return None
            # Other threads pass by while this one finds out.
            self._pause()
        try:
            count = self._add(key, amount, window_seconds)
        except StoreFailure as failure:
            logger.warning("%s", failure)
            self._pause()
            return None
        self._paused_until = 0.0
        return count

    def _pause(self) -> None:
        self._paused_until = time.monotonic() + PAUSE_SECONDS

    @abstractmethod
    def _add(self, key: str, amount: int, window_seconds: int) -> Count: ...


class RedisCounters(Counters):
    """For all hosts."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self._url = url

    def _add(self, key: str, amount: int, window_seconds: int) -> Count:
        from redis import RedisError

        key = f"portal:limits:{key}"
        try:
            steps = redis_client(self._url).pipeline()
            steps.set(key, 0, ex=window_seconds, nx=True)
            steps.incrby(key, amount)
            steps.pttl(key)
            _, total, milliseconds = steps.execute()
            # It has no end, or was opened before Redis's clock was set back.
            if not 0 <= milliseconds <= window_seconds * 1000:
                redis_client(self._url).set(key, amount, ex=window_seconds)
                return Count(amount, window_seconds)
        except (RedisError, ValueError) as error:
            raise StoreFailure(f"Each host counts by itself while Redis is away: {error}") from None
        return Count(total, milliseconds / 1000)


class FileCounters(Counters):
    """For the processes of one host. Losing the file loses nothing that matters."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._lock = path, threading.Lock()
        self._connection: sqlite3.Connection | None = None
        self._prune_at = 0.0

    def _add(self, key: str, amount: int, window_seconds: int) -> Count:
        with self._lock:
            now = time.time()
            values = {"key": key, "amount": amount, "now": now, "ends_at": now + window_seconds}
            try:
                connection = self._connection = self._connection or self._connect()
                if self._prune_at <= time.monotonic():
                    self._prune_at = time.monotonic() + PRUNE_SECONDS
                    connection.execute("DELETE FROM counter WHERE ends_at <= ?", [now])
                ((total, ends_at),) = connection.execute(_ADD, values).fetchall()
            except (sqlite3.Error, OSError) as error:
                self._connection = None
                raise StoreFailure(f"Nothing is counted in {self._path}: {error}") from None
        return Count(total, ends_at - now)

    def _connect(self) -> sqlite3.Connection:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        connection = sqlite3.connect(
            self._path, TIMEOUT_SECONDS, isolation_level=None, check_same_thread=False
        )
        connection.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; "
            "CREATE TABLE IF NOT EXISTS counter (key TEXT PRIMARY KEY, total, ends_at)"
        )
        return connection


def shared_count(key: str, *, window_seconds: int) -> Count | None:
    """Count one, as widely as is possible now. None if it is not possible at all."""
    url = settings.PORTAL_REDIS_URL
    count = _redis_counters(url).add(key, 1, window_seconds=window_seconds) if url else None
    return count or host_counters().add(key, 1, window_seconds=window_seconds)


def host_counters() -> FileCounters:
    return _file_counters(settings.PORTAL_DATA_DIR / "counters.sqlite3")


@cache
def redis_client(url: str) -> "Redis":
    """One that gives up at once."""
    # Slow to import, and the embedded mode never needs it.
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    return Redis.from_url(
        url,
        socket_connect_timeout=TIMEOUT_SECONDS,
        socket_timeout=TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 0),
    )


_redis_counters = cache(RedisCounters)
_file_counters = cache(FileCounters)
