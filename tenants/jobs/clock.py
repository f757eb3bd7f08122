"""Notices that the clock has been set back.

A jump forward needs no help: it looks like downtime, and all that is overdue gets done. After a
jump back, signatures are dated in the future, and timers would wait for the lost time to pass.
"""

import logging
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.dispatch import Signal
from django.utils import timezone
from django_scopes import scope

from tenants.jobs.models import Heartbeat, Job, JobPart
from tenants.models import Tenant
from tenants.notices.models import Notice

logger = logging.getLogger(__name__)

# Hosts may differ by this much, and clients allow for about as much.
TOLERANCE = timedelta(seconds=30)

# With `by`, a timedelta. Sent for each tenant, in its scope and in a transaction.
clock_set_back = Signal()


def clock_check() -> None:
    now = timezone.now()
    ahead = Heartbeat.objects.filter(seen_at__gt=now + TOLERANCE)
    latest = ahead.order_by("seen_at").last()
    if latest is None:
        return
    by = latest.seen_at - now
    logger.warning("The clock has gone back by about %d seconds.", by.total_seconds())
    for tenant in Tenant.objects.all():
        with scope(tenant=tenant), transaction.atomic():
            for work in (Job.objects, JobPart.objects, Notice.objects):
                work.filter(due_at__gt=now + TOLERANCE).update(due_at=F("due_at") - by)
            clock_set_back.send(Tenant, by=by)
    # Last, so that a worker that dies before this leaves the evidence for the next.
    with transaction.atomic():
        ahead.update(seen_at=now)
