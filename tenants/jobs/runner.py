"""Takes a job and runs its steps."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.jobs.models import Job
from tenants.models import current_tenant

logger = logging.getLogger(__name__)

LEASE = timedelta(seconds=30)
MAX_FAILURES = 5


@dataclass(frozen=True)
class Advance:
    """What one step did. The job ends with the step that leaves no cursor."""

    done: int
    cursor: Any = None


# A step goes on from `job.cursor`. It may run twice, so it must be safe to repeat.
Step = Callable[[Actor, Job], Advance]

_steps: dict[str, Step] = {}


def job_kind_register(kind: str, step: Step) -> None:
    _steps[kind] = step


def job_take(job_id: int) -> Job | None:
    """Lease the job, unless it has ended, is pausing or is leased already."""
    job = Job.objects.filter(pk=job_id, due_at__lte=timezone.now()).first()
    if job and _record(job, status=Job.Status.RUNNING, lease=job.lease + 1, **_lease_renewal()):
        return job
    return None


def job_work(
    job: Job, *, seconds: float = float("inf"), on_step: Callable[[Job], None] | None = None
) -> None:
    """Run a leased job's steps until it ends or fails, or hand it back after `seconds`."""
    started = time.monotonic()
    while True:
        try:
            advance = _steps[job.kind](Actor.behind(job, current_tenant()), job)
        except Exception as error:
            unexpected = not isinstance(error, ImproperlyConfigured)
            logger.error("A step of the job %s failed: %s", job.uid, error, exc_info=unexpected)
            _failure_record(job, error)
            return

        if advance.cursor is None:
            state = _ending(Job.Status.DONE)
        elif time.monotonic() - started >= seconds:
            state = {"status": Job.Status.QUEUED, "due_at": timezone.now()}
        else:
            state = _lease_renewal()
        if not _record(job, cursor=advance.cursor, done=job.done + advance.done, **state):
            return
        if on_step:
            on_step(job)
        if job.status != Job.Status.RUNNING:
            return


def _failure_record(job: Job, error: Exception) -> None:
    failures = job.failures + 1
    pause = timedelta(seconds=10 * 2**failures)
    retry = {"status": Job.Status.QUEUED, "due_at": timezone.now() + pause}
    state = retry if failures < MAX_FAILURES else _ending(Job.Status.FAILED)
    _record(job, failures=failures, last_error=f"{type(error).__name__}: {error}", **state)


def _lease_renewal() -> dict[str, Any]:
    return {"due_at": timezone.now() + LEASE}


def _ending(status: Job.Status) -> dict[str, Any]:
    return {"status": status, "due_at": None, "ended_at": timezone.now()}


def _record(job: Job, **values: Any) -> bool:
    """Write to the job, unless another worker has taken or ended it since we read it."""
    unchanged = Job.objects.filter(pk=job.pk, lease=job.lease, ended_at=None)
    if not unchanged.update(**values):
        return False
    for name, value in values.items():
        setattr(job, name, value)
    return True
