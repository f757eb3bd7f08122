from typing import Any

from celery import Celery
from celery.signals import worker_ready

from tenants.jobs import MESSAGE_LIFETIME_SECONDS, SWEEP_SECONDS

SWEEPS = ("documents.sweep", "jobs.sweep", "tenants.purge")

app = Celery("federation_portal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.conf.beat_schedule = {
    name: {
        "task": name,
        "schedule": SWEEP_SECONDS,
        "options": {"expires": MESSAGE_LIFETIME_SECONDS},
    }
    for name in SWEEPS
}


@worker_ready.connect
def catch_up(**_context: Any) -> None:
    """After downtime, do not wait for the scheduler's first tick."""
    for name in SWEEPS:
        app.send_task(name)
