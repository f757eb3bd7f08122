import time

from celery import shared_task
from django.utils import timezone
from django_scopes import scopes_disabled

from tenants.jobs import BULK_QUEUE, MAX_ASSISTANTS, TURN_SECONDS
from tenants.jobs.clock import clock_check
from tenants.jobs.heartbeat import heartbeat_record
from tenants.jobs.kinds import queue_of
from tenants.jobs.models import Job
from tenants.jobs.parts import part_work
from tenants.jobs.runner import job_take, job_work
from tenants.jobs.waking import TenantTask, wake


@shared_task(name="jobs.continue", base=TenantTask)
def job_continue(job_id: int) -> None:
    """Work for one short turn, so that a long job neither holds a worker nor delays its stop."""
    was_abandoned = Job.objects.filter(pk=job_id, status=Job.Status.RUNNING).exists()
    job = job_take(job_id)
    if job:
        if was_abandoned:
            assistants_wake(job)
        job_work(job, seconds=TURN_SECONDS)
        if job.status == Job.Status.QUEUED:
            job_wake(job)


@shared_task(name="jobs.assist", base=TenantTask)
def job_assist(job_id: int) -> None:
    """Do parts for one turn. If this message is lost, the job's own worker does them."""
    job = Job.objects.filter(pk=job_id).first()
    turn_ends = time.monotonic() + TURN_SECONDS
    while job and part_work(job):
        if time.monotonic() >= turn_ends:
            wake(job_assist, job.tenant_id, job.pk, queue=BULK_QUEUE)
            return


@shared_task(name="jobs.sweep")
def jobs_sweep() -> None:
    """Wake a worker for every job whose message was lost, or whose worker died."""
    with scopes_disabled():
        jobs = Job.objects.filter(due_at__lte=timezone.now(), tenant__enabled=True)
        due = list(jobs.only("tenant", "kind"))
    for job in due:
        job_wake(job)


@shared_task(name="jobs.heartbeat")
def jobs_heartbeat(queue: str) -> None:
    clock_check()
    heartbeat_record(queue)


def job_wake(job: Job) -> None:
    wake(job_continue, job.tenant_id, job.pk, queue=queue_of(job.kind))


def assistants_wake(job: Job) -> None:
    for _ in range(min(job.parts.count() - 1, MAX_ASSISTANTS)):
        wake(job_assist, job.tenant_id, job.pk, queue=BULK_QUEUE)


def job_begin(job: Job) -> None:
    """Do a leased job's first turn here, so that a small one is done when its page opens."""
    job_work(job, seconds=TURN_SECONDS)
    if job.status == Job.Status.QUEUED:
        job_wake(job)
