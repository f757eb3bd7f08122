"""A worker holds a job or a part for a while. One that falls silent loses it to the next."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from tenants.jobs.models import Job, JobPart

LEASE = timedelta(seconds=30)


class LeaseLost(Exception):
    """The work was cancelled, or another worker has taken it over."""


def still_held(work: Job | JobPart) -> QuerySet[Job] | QuerySet[JobPart]:
    if isinstance(work, Job):
        return Job.objects.filter(pk=work.pk, lease=work.lease, ended_at=None)
    return JobPart.objects.filter(pk=work.pk, lease=work.lease, job__ended_at=None)


def lease_renew(work: Job | JobPart, *, beyond: timedelta = timedelta()) -> None:
    """Raises LeaseLost. So a transaction that calls this commits only for the rightful worker."""
    work.due_at = timezone.now() + LEASE + beyond
    if not still_held(work).update(due_at=work.due_at):
        raise LeaseLost


def lease_keep(work: Job | JobPart) -> None:
    """For a long step to call often. It writes only now and then."""
    if work.due_at is None or work.due_at - timezone.now() < LEASE * 0.9:
        lease_renew(work)
        if isinstance(work, JobPart) and work.is_with_job:
            lease_renew(work.job)
