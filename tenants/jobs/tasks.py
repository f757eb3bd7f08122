from celery import shared_task
from django.utils import timezone
from django_scopes import scopes_disabled

from tenants.jobs import SWEEP_SECONDS
from tenants.jobs.models import Job
from tenants.jobs.runner import job_take, job_work
from tenants.jobs.waking import TenantTask, wake


@shared_task(name="jobs.continue", base=TenantTask)
def job_continue(job_id: int) -> None:
    """Work for one short turn, so that a long job neither holds a worker nor delays its stop."""
    job = job_take(job_id)
    if job:
        job_work(job, seconds=SWEEP_SECONDS)
        if job.status == Job.Status.QUEUED:
            wake(job_continue, job.tenant_id, job.pk)


@shared_task(name="jobs.sweep")
def jobs_sweep() -> None:
    """Wake a worker for every job whose message was lost, or whose worker died."""
    with scopes_disabled():
        jobs = Job.objects.filter(due_at__lte=timezone.now(), tenant__enabled=True)
        due = list(jobs.values_list("tenant", "pk"))
    for tenant_id, job_id in due:
        wake(job_continue, tenant_id, job_id)
