"""Takes a job and runs its steps."""

import logging
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.core.exceptions import ImproperlyConfigured, PermissionDenied
from django.db.models import F
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.jobs.kinds import steps
from tenants.jobs.leases import LEASE, LeaseLost, still_held
from tenants.jobs.models import Job
from tenants.keys.hsm import KeyUnavailable
from tenants.models import current_tenant
from tenants.outages import is_outage

logger = logging.getLogger(__name__)

MAX_FAILURES = 5
MAX_SETBACKS = 10
WORKER_LOST = "The worker fell silent, and another took over."
OUTAGE_PAUSE = timedelta(seconds=10)


def job_take(job_id: int) -> Job | None:
    """Lease the job, unless it has ended, is pausing or is leased already."""
    job = Job.objects.filter(pk=job_id, due_at__lte=timezone.now()).first()
    if job is None:
        return None
    state = {"status": Job.Status.RUNNING, "lease": job.lease + 1, **_lease_renewal()}
    if job.status == Job.Status.RUNNING:
        state["setbacks"] = setbacks = _with_setback(job, WORKER_LOST)
        # A step that kills every worker, say by its memory, must not do so for ever.
        if [each["done"] for each in setbacks] == [job.done] * MAX_SETBACKS:
            state |= {"last_error": WORKER_LOST, **ending(Job.Status.FAILED)}
    return job if _record(job, **state) and job.status == Job.Status.RUNNING else None


def job_work(
    job: Job, *, seconds: float = float("inf"), on_step: Callable[[Job], None] | None = None
) -> None:
    """Run a leased job's steps until it ends or fails, or hand it back after `seconds`."""
    started = time.monotonic()
    while True:
        try:
            actor = Actor.behind(job, current_tenant())
            if job.is_gated:
                gate_require(actor)
            advance = steps[job.kind](actor, job)
        except LeaseLost:
            return
        except Exception as error:
            if isinstance(error, KeyUnavailable) or is_outage(error):
                _outage_record(job, error)
                return
            unexpected = not isinstance(error, ImproperlyConfigured | PermissionDenied)
            logger.error("A step of the job %s failed: %s", job.uid, error, exc_info=unexpected)
            _failure_record(job, error)
            return

        if advance.cursor is None:
            state = ending(Job.Status.DONE)
        elif time.monotonic() - started >= seconds:
            state = {"status": Job.Status.QUEUED, "due_at": timezone.now()}
        else:
            state = _lease_renewal()
        if not _record(job, cursor=advance.cursor, done=F("done") + advance.done, **state):
            return
        job.refresh_from_db(fields=["done", "total"])
        if on_step:
            on_step(job)
        if job.status != Job.Status.RUNNING:
            return


def ending(status: Job.Status) -> dict[str, Any]:
    return {"status": status, "due_at": None, "ended_at": timezone.now()}


def _outage_record(job: Job, error: Exception) -> None:
    """The job is not at fault, so it waits for as long as the outage lasts."""
    cause = " ".join(error.messages) if isinstance(error, KeyUnavailable) else str(error)
    if cause != job.last_error:
        logger.warning("The job %s has to wait: %s", job.uid, cause)
    _record(job, status=Job.Status.QUEUED, due_at=timezone.now() + OUTAGE_PAUSE, last_error=cause)


def _failure_record(job: Job, error: Exception) -> None:
    failures, text = job.failures + 1, f"{type(error).__name__}: {error}"
    pause = timedelta(seconds=10 * 2**failures)
    retry = {"status": Job.Status.QUEUED, "due_at": timezone.now() + pause}
    is_final = failures >= MAX_FAILURES or isinstance(error, PermissionDenied)
    state = ending(Job.Status.FAILED) if is_final else retry
    _record(job, failures=failures, last_error=text, setbacks=_with_setback(job, text), **state)


def _with_setback(job: Job, error: str) -> list[dict[str, Any]]:
    setback = {"at": timezone.now().isoformat(), "done": job.done, "error": error}
    return [*job.setbacks, setback][-MAX_SETBACKS:]


def _lease_renewal() -> dict[str, Any]:
    return {"due_at": timezone.now() + LEASE}


def _record(job: Job, **values: Any) -> bool:
    """Write to the job, unless another worker has taken or ended it since we read it."""
    if not still_held(job).update(**values):
        return False
    for name, value in values.items():
        setattr(job, name, value)
    return True
