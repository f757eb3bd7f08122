"""Sends the alerts from a thread of the web processes.

It must not need the workers, the scheduler or Redis, because their silence is what it reports.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cache

from django.db import Error, close_old_connections, transaction
from django.db.models import Min
from django.utils import timezone
from django_scopes import scope

from federation_portal.monitoring.alerts.conditions import alerts_find
from federation_portal.monitoring.alerts.telling import Telling, telling_take
from federation_portal.monitoring.alerts.tracking import alerts_track
from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.traffic import answers_flush
from federations.models import Federation
from tenants.jobs.heartbeat import WATCHDOG
from tenants.jobs.models import Heartbeat
from tenants.models import Tenant

logger = logging.getLogger(__name__)

# A third of the 15 seconds that the shortest lifetime leaves between late and expired.
ROUND_SECONDS = 5
LONGEST_PAUSE_SECONDS = 30
# Workers that start beside us first get the time to catch up.
GRACE_SECONDS = 20
LEASE = timedelta(seconds=20)
MAX_SENDINGS = 8


def watchdog_start() -> None:
    """Call it in each web process, once Django is set up. A second call does nothing."""
    _thread_start(os.getpid())


@cache
def _thread_start(_pid: int) -> None:
    threading.Thread(target=Watchdog().run, name="watchdog", daemon=True).start()


class Watchdog:
    def __init__(self) -> None:
        # Whoever recorded the last heartbeat holds the lease.
        self._beat_at: datetime | None = None
        self._next_looks: dict[int, float] = {}

    def run(self) -> None:
        time.sleep(GRACE_SECONDS)
        while True:
            with _survived():
                answers_flush()
                close_old_connections()
                self.round()
            time.sleep(ROUND_SECONDS)

    def round(self) -> None:
        """While all is well, it writes only its lease. Without recipients, not even that."""
        listening = Recipient._base_manager.values("tenant")
        tenants = list(Tenant.objects.filter(enabled=True, pk__in=listening))
        if not (tenants and self._lease_hold()):
            return
        # Side by side, so that one recipient that does not answer holds up no other.
        with ThreadPoolExecutor(MAX_SENDINGS) as pool:
            sendings = {
                pool.submit(telling.send): (tenant, telling)
                for tenant in filter(self._is_due, tenants)
                for telling in self._look(tenant)
            }
            for sending in as_completed(sendings):
                tenant, telling = sendings[sending]
                with scope(tenant=tenant), _survived():
                    telling.finish(sending.result())

    def _lease_hold(self) -> bool:
        """The lease only saves work: `telling_take` is what keeps a message from going twice."""
        now, beat = timezone.now(), Heartbeat.objects.filter(queue=WATCHDOG)
        seen_at = beat.values_list("seen_at", flat=True).first()
        is_ours = seen_at == self._beat_at
        if seen_at and abs(now - seen_at) < (LEASE / 2 if is_ours else LEASE):
            return is_ours
        with transaction.atomic():
            if seen_at:
                is_ours = bool(beat.filter(seen_at=seen_at).update(seen_at=now))
            else:
                _, is_ours = beat.get_or_create(queue=WATCHDOG, defaults={"seen_at": now})
        self._beat_at = now if is_ours else None
        return is_ours

    def _is_due(self, tenant: Tenant) -> bool:
        return not 0 < self._next_looks.get(tenant.pk, 0) - time.time() <= LONGEST_PAUSE_SECONDS

    def _look(self, tenant: Tenant) -> list[Telling]:
        tellings = []
        with scope(tenant=tenant), _survived():
            alerts = alerts_track(alerts_find())
            for recipient in Recipient.objects.order_by("pk"):
                with _survived():
                    if telling := telling_take(recipient, alerts):
                        tellings.append(telling)
            self._next_looks[tenant.pk] = time.time() + _pause_seconds()
        return tellings


def _pause_seconds() -> float:
    """Short enough for three looks in the last quarter of the tenant's shortest lifetime."""
    shortest = Federation.objects.aggregate(seconds=Min("lifetime_seconds"))["seconds"]
    pause = shortest / 12 - ROUND_SECONDS if shortest else LONGEST_PAUSE_SECONDS
    return float(min(pause, LONGEST_PAUSE_SECONDS))


@contextmanager
def _survived() -> Iterator[None]:
    """No fault may end the thread, or keep the other tenants from their alerts."""
    try:
        yield
    except Error as error:
        logger.warning("The watchdog cannot use the database: %s", error)
    except Exception:
        logger.exception("The watchdog has failed, and will try again.")
