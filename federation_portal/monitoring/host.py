"""What this host can say about its disk and its way to the broker."""

import os
import shutil
from typing import NamedTuple

from django.conf import settings

from tenants.limits.counters import redis_client

LOW_BYTES = 2**30
LOW_PART = 0.1


class Disk(NamedTuple):
    free_bytes: int
    size_bytes: int

    @property
    def is_low(self) -> bool:
        return self.free_bytes < min(LOW_BYTES, self.size_bytes * LOW_PART)


def data_disk() -> Disk:
    """The one that holds the data folder, or would."""
    folder = settings.PORTAL_DATA_DIR
    usage = shutil.disk_usage(next(each for each in (folder, *folder.parents) if each.exists()))
    return Disk(usage.free, usage.total)


def broker_is_up() -> bool:
    if not settings.PORTAL_REDIS_URL:
        return os.access(settings.PORTAL_DATA_DIR / "queue", os.W_OK)
    from redis import RedisError

    try:
        return bool(redis_client(settings.PORTAL_REDIS_URL).ping())
    except (RedisError, ValueError):
        return False
