from celery import shared_task

from federation_portal.control_room.census import census_advance
from tenants.jobs import BULK_QUEUE, SWEEP_SECONDS
from tenants.jobs.waking import TenantTask, wake
from tenants.models import Tenant


@shared_task(name="census.take", base=TenantTask)
def census_take() -> None:
    census_advance()


@shared_task(name="census.sweep")
def census_sweep() -> None:
    for tenant_id in Tenant.objects.filter(enabled=True).values_list("pk", flat=True):
        wake(census_take, tenant_id, queue=BULK_QUEUE, lifetime_seconds=SWEEP_SECONDS)
