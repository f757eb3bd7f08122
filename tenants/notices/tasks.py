import time

from celery import shared_task
from django.utils import timezone
from django_scopes import scopes_disabled

from tenants.jobs import BULK_QUEUE, SWEEP_SECONDS, TURN_SECONDS
from tenants.jobs.waking import TenantTask, wake
from tenants.notices.models import Notice
from tenants.notices.sending import next_notice_send


@shared_task(name="notices.send", base=TenantTask)
def notices_send() -> None:
    """Send for one short turn. The next sweep goes on with what is left."""
    turn_ends = time.monotonic() + TURN_SECONDS
    while next_notice_send() and time.monotonic() < turn_ends:
        pass


@shared_task(name="notices.sweep")
def notices_sweep() -> None:
    with scopes_disabled():
        due = Notice.objects.filter(due_at__lte=timezone.now(), tenant__enabled=True)
        tenant_ids = set(due.values_list("tenant", flat=True).distinct())
    for tenant_id in tenant_ids:
        notices_wake(tenant_id)


def notices_wake(tenant_id: int) -> None:
    # Not where documents are refreshed, which a slow mail server must not hold up.
    wake(notices_send, tenant_id, queue=BULK_QUEUE, lifetime_seconds=SWEEP_SECONDS)
