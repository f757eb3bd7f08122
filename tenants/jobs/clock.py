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

from tenants.jobs import QUEUES
from tenants.jobs.models import Heartbeat, Job, JobPart
from tenants.models import Tenant
from tenants.notices.models import Notice

logger = logging.getLogger(__name__)

# Hosts may differ by this much, and clients allow for about as much.
TOLERANCE = timedelta(seconds=30)
_UNWATCHED = timedelta(minutes=1)

# With `by`, a timedelta, which is zero if it is not known. Sent for each tenant, in its scope.
clock_set_back = Signal()


def clock_check() -> None:
    """Before a worker records its heartbeat."""
    now, beats = timezone.now(), Heartbeat.objects.filter(queue__in=QUEUES)
    ahead = beats.filter(seen_at__gt=now + TOLERANCE)
    if latest := ahead.order_by("seen_at").last():
        by = latest.seen_at - now
        logger.warning("The clock has gone back by about %d seconds.", by.total_seconds())
        _tenants_tell(by)
        # Last, so that a worker that dies before this leaves the evidence for the next.
        with transaction.atomic():
            ahead.update(seen_at=now)
    elif beats and not beats.filter(seen_at__gt=now - _UNWATCHED).exists():
        # It may have gone ahead and back while no worker was looking.
        _tenants_tell(timedelta())


def _tenants_tell(by: timedelta) -> None:
    horizon = timezone.now() + TOLERANCE
    for tenant in Tenant.objects.all():
        with scope(tenant=tenant):
            with transaction.atomic():
                for work in (Job.objects, JobPart.objects, Notice.objects) if by else ():
                    work.filter(due_at__gt=horizon).update(due_at=F("due_at") - by)
            clock_set_back.send(Tenant, by=by)
