import time

from celery import shared_task
from django.utils import timezone
from django_scopes import scopes_disabled

from participants.vetting.letters import next_letter_send
from participants.vetting.models import Letter
from tenants.jobs import BULK_QUEUE, SWEEP_SECONDS, TURN_SECONDS
from tenants.jobs.waking import TenantTask, wake


@shared_task(name="letters.send", base=TenantTask)
def letters_send() -> None:
    turn_ends = time.monotonic() + TURN_SECONDS
    while next_letter_send() and time.monotonic() < turn_ends:
        pass


@shared_task(name="letters.sweep")
def letters_sweep() -> None:
    """Finds the reminders that have come due, and what a lost message left."""
    with scopes_disabled():
        due = Letter.objects.filter(due_at__lte=timezone.now(), tenant__enabled=True)
        tenant_ids = set(due.values_list("tenant", flat=True))
    for tenant_id in tenant_ids:
        letters_wake(tenant_id)


def letters_wake(tenant_id: int) -> None:
    wake(letters_send, tenant_id, queue=BULK_QUEUE, lifetime_seconds=SWEEP_SECONDS)
