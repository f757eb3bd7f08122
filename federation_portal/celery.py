from typing import Any

from celery import Celery
from celery.signals import worker_ready
from kombu import Queue

from federation_portal.collector import collector_calm
from tenants.jobs import BULK_QUEUE, MESSAGE_LIFETIME_SECONDS, PROMPT_QUEUE, SWEEP_SECONDS

SWEEPS = ("documents.sweep", "jobs.sweep", "notices.sweep", "tenants.purge")
# The seconds between the runs of those that can wait.
SLOW_SWEEPS = {"checks.sweep": 15, "imports.sweep": 600}

app = Celery("federation_portal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.conf.beat_schedule = {
    name: {"task": name, "schedule": seconds, "options": {"expires": MESSAGE_LIFETIME_SECONDS}}
    for name, seconds in (dict.fromkeys(SWEEPS, SWEEP_SECONDS) | SLOW_SWEEPS).items()
}
# A worker that names no queue takes from both.
app.conf.task_queues = [Queue(name, routing_key=name) for name in (PROMPT_QUEUE, BULK_QUEUE)]


@worker_ready.connect
def catch_up(**_context: Any) -> None:
    """After downtime, do not wait for the scheduler's first tick."""
    collector_calm()
    for name in SWEEPS:
        app.send_task(name)
