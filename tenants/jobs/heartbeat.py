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

# In place of a queue's name, for the thread of the web processes that sends alerts.
WATCHDOG = "watchdog"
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
    # One from the future is from before the clock was set back.
    recent = (now - PRECISION, now + PRECISION)
    if not Heartbeat.objects.filter(queue=queue, seen_at__range=recent).exists():
        with transaction.atomic():
            Heartbeat.objects.update_or_create(queue=queue, defaults={"seen_at": now})


def pulses() -> list[Pulse]:
    """One for each queue. A portal that has only just been set up is not silent yet."""
    seen = dict(Heartbeat.objects.values_list("queue", "seen_at"))
    now, began_at = timezone.now(), current_tenant().created_at
    return [
        Pulse(each, seen.get(each), abs(now - seen.get(each, began_at)) > LONGEST_SILENCE)
        for each in QUEUES
    ]
