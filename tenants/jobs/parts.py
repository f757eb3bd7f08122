"""Takes a job's parts, one at a time, for the job's own worker and for those that assist it."""

import time

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.jobs.kinds import part_steps
from tenants.jobs.leases import LEASE, LeaseLost, still_held
from tenants.jobs.models import Job, JobPart
from tenants.models import current_tenant

_POLL_SECONDS = 0.05


def parts_help(job: Job) -> bool:
    """For a step: do one part, or wait a moment for other workers. False once all are done."""
    if not job.parts.exists():
        return False
    if not part_work(job, holds_job=True):
        time.sleep(_POLL_SECONDS)
    return True


def part_work(job: Job, *, holds_job: bool = False) -> bool:
    """Do one part. False if there is none to take."""
    part = _take(job)
    if part is None:
        return False
    part.is_with_job = holds_job
    try:
        done = part_steps[job.kind](Actor.behind(job, current_tenant()), part)
    except LeaseLost:
        return True
    except BaseException:
        # At once, so that the job's own worker meets the fault too, and records it.
        still_held(part).update(due_at=timezone.now())
        raise
    with transaction.atomic():
        deleted, _ = JobPart.objects.filter(pk=part.pk).delete()
        if deleted:
            Job.objects.filter(pk=job.pk).update(done=F("done") + done)
    return True


def _take(job: Job) -> JobPart | None:
    free = JobPart.objects.filter(job=job, job__ended_at=None).order_by("pk")
    while part := free.filter(due_at__lte=timezone.now()).first():
        due_at = timezone.now() + LEASE
        unchanged = JobPart.objects.filter(pk=part.pk, lease=part.lease)
        if unchanged.update(lease=part.lease + 1, due_at=due_at):
            part.job, part.lease, part.due_at = job, part.lease + 1, due_at
            return part
    return None
