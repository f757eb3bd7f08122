from typing import Any

from celery import Celery
from celery.signals import worker_ready
from kombu import Queue

from federation_portal.collector import collector_calm
from tenants.jobs import MESSAGE_LIFETIME_SECONDS, QUEUES, SWEEP_SECONDS

SWEEPS = (
    "documents.sweep",
    "chains.sweep",
    "jobs.sweep",
    "letters.sweep",
    "notices.sweep",
    "saml.sweep",
    "tenants.purge",
)
# The seconds between the runs of those that can wait.
SLOW_SWEEPS = {
    "census.sweep": 15,
    "chains.prune": 600,
    "chasing.sweep": 3600,
    "checks.sweep": 15,
    "grants.sweep": 15,
    "imports.sweep": 600,
    "journal.sweep": 15,
    "paused_forms.sweep": 3600,
    "restore.remind": 300,
    "rollovers.sweep": 15,
    "sessions.sweep": 3600,
}

app = Celery("federation_portal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.autodiscover_tasks(["federations.chains", "federations.saml"])
app.conf.beat_schedule = {
    name: {"task": name, "schedule": seconds, "options": {"expires": MESSAGE_LIFETIME_SECONDS}}
    for name, seconds in (dict.fromkeys(SWEEPS, SWEEP_SECONDS) | SLOW_SWEEPS).items()
} | {
    f"jobs.heartbeat.{queue}": {
        "task": "jobs.heartbeat",
        "args": [queue],
        "schedule": SWEEP_SECONDS,
        "options": {"expires": MESSAGE_LIFETIME_SECONDS, "queue": queue},
    }
    for queue in QUEUES
}
# A worker that names no queue takes from both.
app.conf.task_queues = [Queue(name, routing_key=name) for name in QUEUES]


@worker_ready.connect
def catch_up(**_context: Any) -> None:
    """After downtime, do not wait for the scheduler's first tick."""
    collector_calm()
    for name in (*SWEEPS, "checks.sweep", "census.sweep"):
        app.send_task(name)
