"""Proves that the scheduler runs, and that a worker takes from each queue.

Only the scheduler sends a beat, and only a worker of its queue can record it.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from tenants.jobs import MESSAGE_LIFETIME_SECONDS, QUEUES
from tenants.jobs.models import Heartbeat
from tenants.models import current_tenant

# Spares most beats a write.
PRECISION = timedelta(seconds=15)
# A beat may wait behind other work for as long as a message lives.
LONGEST_SILENCE = timedelta(seconds=2 * MESSAGE_LIFETIME_SECONDS)


@dataclass(frozen=True)
class Pulse:
    queue: str
    seen_at: datetime | None
    is_silent: bool


def heartbeat_record(queue: str) -> None:
    now = timezone.now()
    if not Heartbeat.objects.filter(queue=queue, seen_at__gt=now - PRECISION).exists():
        with transaction.atomic():
            Heartbeat.objects.update_or_create(queue=queue, defaults={"seen_at": now})


def pulses() -> list[Pulse]:
    """One for each queue. A portal that has only just been set up is not silent yet."""
    seen = dict(Heartbeat.objects.values_list("queue", "seen_at"))
    too_long_ago, began_at = timezone.now() - LONGEST_SILENCE, current_tenant().created_at
    return [Pulse(each, seen.get(each), seen.get(each, began_at) < too_long_ago) for each in QUEUES]
