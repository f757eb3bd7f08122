import time

from celery import shared_task

from tenants.jobs import SWEEP_SECONDS
from tenants.models import Tenant
from tenants.registry.purge import purge_steps


@shared_task(name="tenants.purge")
def tenants_purge() -> None:
    """Purge deleted tenants for one short turn. The next sweep goes on with what is left."""
    turn_ends = time.monotonic() + SWEEP_SECONDS / 2
    for tenant in Tenant._base_manager.exclude(deleted_at=None).order_by("pk"):
        for _step in purge_steps(tenant):
            if time.monotonic() > turn_ends:
                return
