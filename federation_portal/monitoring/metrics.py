"""The metrics, read when they are asked for. Every process of a host then gives the same answer."""

import logging
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

from django.db import Error
from django.db.models import Count, Min, Q, QuerySet
from django.utils import timezone
from django_scopes import scope
from prometheus_client import Metric, generate_latest
from prometheus_client.registry import Collector

from federation_portal.monitoring.host import broker_is_up, data_disk
from federation_portal.monitoring.lapses import Lapse, lapses_of
from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.traffic import answer_totals
from federation_portal.recovery.selectors import journal_failure
from federations.export.selectors import export_is_behind
from federations.models import ChangeRequest, Federation
from participants.vetting.models import Letter
from tenants.jobs import QUEUES, SWEEP_SECONDS
from tenants.jobs.heartbeat import WATCHDOG
from tenants.jobs.models import Heartbeat, Job
from tenants.jobs.selectors import ended_in_the_last_week
from tenants.keys.holds import signing_is_held
from tenants.models import Tenant
from tenants.notices.models import Notice

logger = logging.getLogger(__name__)

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
# Counts stop here, so that a backlog does not slow the scrape that reports it.
LONGEST_COUNT = 10_000
OVERDUE_SECONDS = 3 * SWEEP_SECONDS
# Jobs have no index on their end, so only this many of the latest are looked through.
LATEST_JOBS = 1000
# As a range, since SQLite uses no index for IS NOT NULL.
_HAS_NOT_ENDED = Q(due_at__gt=datetime.fromtimestamp(0, UTC))

# Each is published with `portal_` in front. One that ends in `_total` is a counter.
METRICS = {
    "database_up": "Whether this host can read the database.",
    "broker_up": "Whether this host reaches Redis, or can write to the folder queue.",
    "disk_free_bytes": "Free space where this host has its data folder.",
    "disk_size_bytes": "The size of that disk.",
    "http_responses_total": "This host's answers, but for stored documents and probes.",
    "worker_heartbeat_timestamp_seconds": "When a worker of the queue last answered the scheduler.",
    "watchdog_timestamp_seconds": "When the sender of alerts last renewed its lease.",
    "restore_unconfirmed": "Whether signing is held until an operator confirms a restore.",
    "journal_failing": "Whether the last write to the journal of withdrawals failed.",
    "export_behind": "Whether the export has not managed a round for two minutes.",
    "signature_expiry_timestamp_seconds": "When the first signature of the kind expires.",
    "signature_late_timestamp_seconds": "When the first should long have been renewed.",
    "refreshes_overdue": "Documents that have been due for signing for over 15 seconds.",
    "reviews_waiting": "Requests that wait for review.",
    "jobs": "Jobs that are queued, are running, or have failed in the last week.",
    "mail_waiting": "Mails that have not been handed to the mail server yet.",
    "mail_oldest_timestamp_seconds": "When the oldest of those was written.",
    "alert_recipients": "Recipients of alerts.",
    "alert_recipients_failing": "Recipients whose last message did not arrive.",
}

Sample = tuple[str, dict[str, str], float]


class _PortalCollector(Collector):
    def collect(self) -> Iterable[Metric]:
        families = {name: _family(name) for name in METRICS}
        for name, labels, value in (*_host_samples(), *_database_samples()):
            families[name].add_sample(f"portal_{name}", labels, value)
        return families.values()


def metrics_text() -> bytes:
    return generate_latest(_PortalCollector())


def _family(name: str) -> Metric:
    stem = name.removesuffix("_total")
    return Metric(f"portal_{stem}", METRICS[name], "gauge" if stem == name else "counter")


def _host_samples() -> Iterator[Sample]:
    disk = data_disk()
    yield "broker_up", {}, broker_is_up()
    yield "disk_free_bytes", {}, disk.free_bytes
    yield "disk_size_bytes", {}, disk.size_bytes
    for status_class, total in answer_totals().items():
        yield "http_responses_total", {"class": status_class}, total


def _database_samples() -> list[Sample]:
    try:
        samples = list(_process_samples())
        for tenant in Tenant.objects.filter(enabled=True):
            with scope(tenant=tenant):
                for name, labels, value in (*_federation_samples(), *_backlog_samples()):
                    samples.append((name, {"tenant": tenant.tid, **labels}, value))
    except Error as error:
        logger.warning("The metrics lack what the database holds: %s", error)
        return [("database_up", {}, False)]
    return [("database_up", {}, True), *samples]


def _process_samples() -> Iterator[Sample]:
    seen = dict(Heartbeat.objects.values_list("queue", "seen_at"))
    for queue in QUEUES:
        yield "worker_heartbeat_timestamp_seconds", {"queue": queue}, _epoch(seen.get(queue))
    yield "watchdog_timestamp_seconds", {}, _epoch(seen.get(WATCHDOG))
    yield "restore_unconfirmed", {}, signing_is_held()
    yield "journal_failing", {}, bool(journal_failure())
    yield "export_behind", {}, export_is_behind()


def _federation_samples() -> Iterator[Sample]:
    federations = list(Federation.objects.select_related("base_url"))
    by_kind: dict[tuple[str, str], list[Lapse]] = {}
    for lapse in lapses_of(federations):
        by_kind.setdefault((lapse.federation.slug, lapse.kind.value), []).append(lapse)
    for (slug, kind), lapses in by_kind.items():
        labels = {"federation": slug, "kind": kind}
        yield "signature_expiry_timestamp_seconds", labels, min(each.expires_at for each in lapses)
        yield "signature_late_timestamp_seconds", labels, min(each.late_at for each in lapses)

    overdue = {"refresh_at__lt": int(time.time()) - OVERDUE_SECONDS}
    for federation in federations:
        labels = {"federation": federation.slug}
        for protocol, rows in (("openid", federation.documents), ("saml", federation.saml_entries)):
            count = _count(rows.filter(**overdue))
            yield "refreshes_overdue", labels | {"protocol": protocol}, count
        waiting = ChangeRequest.objects.filter(ChangeRequest.OPEN, federation=federation)
        yield "reviews_waiting", labels, _count(waiting)


def _backlog_samples() -> Iterator[Sample]:
    unended = Job.objects.filter(_HAS_NOT_ENDED).values_list("status").annotate(Count("pk"))
    latest = Job.objects.order_by("-pk").values("pk")[:LATEST_JOBS]
    failed = Job.objects.filter(ended_in_the_last_week(), status=Job.Status.FAILED, pk__in=latest)
    for status, count in {"queued": 0, "running": 0, **dict(unended)}.items():
        yield "jobs", {"status": status}, count
    yield "jobs", {"status": "failed"}, failed.count()

    notices = Notice.objects.filter(_HAS_NOT_ENDED)
    letters = Letter.objects.filter(due_at__lte=timezone.now())
    yield "mail_waiting", {}, _count(notices) + _count(letters)
    first_due = notices.order_by("due_at")[:LONGEST_COUNT]
    if oldest := first_due.aggregate(at=Min("created_at"))["at"]:
        yield "mail_oldest_timestamp_seconds", {}, _epoch(oldest)

    failures = list(Recipient.objects.values_list("failure", flat=True))
    yield "alert_recipients", {}, len(failures)
    yield "alert_recipients_failing", {}, sum(map(bool, failures))


def _count(rows: QuerySet[Any]) -> int:
    return rows[:LONGEST_COUNT].count()


def _epoch(moment: datetime | None) -> float:
    return moment.timestamp() if moment else 0
