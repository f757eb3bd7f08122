from typing import Any

from django.utils import timezone

from tenants.access.actors import Actor
from tenants.jobs.models import Job
from tenants.jobs.runner import LEASE
from tenants.jobs.tasks import job_continue
from tenants.jobs.waking import wake


def job_create(
    *,
    actor: Actor,
    kind: str,
    title: str,
    arguments: dict[str, Any],
    total: int,
    leased: bool = False,
) -> Job:
    """Queue a job, for a service that has checked the actor.

    With `leased`, the caller runs it with `job_work`, and a worker steps in only if that dies.
    """
    job = Job(**actor.attribution, kind=kind, title=title, arguments=arguments, total=total)
    if leased:
        job.status, job.due_at = Job.Status.RUNNING, timezone.now() + LEASE
    job.save()
    if not leased:
        wake(job_continue, actor.tenant.pk, job.pk)
    return job
