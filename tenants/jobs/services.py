from collections.abc import Iterable
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.rules import grants_of
from tenants.audit.services import audit_record
from tenants.jobs.leases import LEASE
from tenants.jobs.models import Job, JobPart
from tenants.jobs.runner import ending
from tenants.jobs.selectors import may_control
from tenants.jobs.tasks import assistants_wake, job_wake
from tenants.validation import CONFLICT


def job_create(
    *,
    actor: Actor,
    kind: str,
    title: str,
    arguments: dict[str, Any],
    total: int,
    leased: bool = False,
    gated: bool = False,
) -> Job:
    """Queue a job, for a service that has checked the actor.

    With `leased`, the caller runs it with `job_work`, and a worker steps in only if that dies.
    """
    if gated:
        gate_require(actor)
    about = {"kind": kind, "title": title, "arguments": arguments, "total": total}
    author = actor.attribution | actor.assurance
    job = Job.objects.create(**author, **about, is_gated=gated, **_beginning(leased=leased))
    if not leased:
        job_wake(job)
    return job


def parts_create(job: Job, arguments: Iterable[Any]) -> None:
    """Divide the job's next stretch, and call for workers to share it."""
    JobPart.objects.bulk_create(JobPart(job=job, arguments=each) for each in arguments)
    assistants_wake(job)


def job_cancel(*, actor: Actor, job: Job) -> None:
    _control_require(actor, job)
    job_stop(actor, job)


def job_resume(*, actor: Actor, job: Job) -> None:
    """It goes on with this actor's rights."""
    _control_require(actor, job)
    job_restart(actor, job)


@transaction.atomic
def job_stop(actor: Actor, job: Job) -> None:
    """For a service that has checked the actor. The worker notices at its next write."""
    if not Job.objects.filter(pk=job.pk, ended_at=None).update(**ending(Job.Status.CANCELLED)):
        raise ValidationError(gettext("This job has ended already."), code=CONFLICT)
    audit_record(actor=actor, action="job.cancelled", target=job)
    job.refresh_from_db()


@transaction.atomic
def job_restart(actor: Actor, job: Job, *, leased: bool = False) -> None:
    """For a service that has checked the actor."""
    if job.is_gated:
        gate_require(actor)
    stopped = Job.objects.filter(pk=job.pk, status__in=[Job.Status.CANCELLED, Job.Status.FAILED])
    state = {"failures": 0, "ended_at": None, "lease": F("lease") + 1, **_beginning(leased=leased)}
    if not stopped.update(**actor.attribution, **actor.assurance, **state):
        raise ValidationError(
            gettext("Only a cancelled or failed job can be resumed."), code=CONFLICT
        )
    job.parts.update(due_at=timezone.now(), lease=F("lease") + 1)
    audit_record(actor=actor, action="job.resumed", target=job)
    job.refresh_from_db()
    if not leased:
        job_wake(job)
    assistants_wake(job)


def _beginning(*, leased: bool) -> dict[str, Any]:
    if leased:
        return {"status": Job.Status.RUNNING, "due_at": timezone.now() + LEASE}
    return {"status": Job.Status.QUEUED, "due_at": timezone.now()}


def _control_require(actor: Actor, job: Job) -> None:
    if not may_control(actor, grants_of(actor), job):
        raise PermissionDenied(
            gettext("This is for whoever started the job, or may change the tenant.")
        )
