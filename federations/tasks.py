import logging
import time

from celery import shared_task
from django.db.models import Exists, OuterRef
from django.utils import timezone
from django_scopes import scope, scopes_disabled

from federations.bulk.services import import_delete, imports_expired
from federations.checks.upkeep import findings_advance
from federations.models import Document, Federation
from federations.publishing.documents import BATCH_SIZE
from federations.publishing.refresh import due_documents_refresh
from federations.saml.reminders import expiry_reminders_send
from federations.services.dead_links import dead_links_prune
from federations.services.reminders import reminders_send
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.jobs import BULK_QUEUE, MAX_ASSISTANTS, SWEEP_SECONDS, TURN_SECONDS
from tenants.jobs.models import Job
from tenants.jobs.waking import TenantTask, wake
from tenants.keys.hsm import KeyUnavailable
from tenants.models import Tenant, current_tenant

logger = logging.getLogger(__name__)


@shared_task(name="documents.refresh", base=TenantTask)
def documents_refresh(federation_id: int, further_workers: int = 0) -> None:
    """Sign what is due for one short turn. The next sweep goes on with what is left."""
    federation = Federation.objects.filter(pk=federation_id).first()
    turn_ends = time.monotonic() + SWEEP_SECONDS
    while federation and (signed := _batch_refresh(federation)):
        if time.monotonic() >= turn_ends:
            return
        # The call lapses unless a worker is idle, so other federations wait behind no backlog.
        if further_workers and signed >= BATCH_SIZE:
            wake(
                documents_refresh,
                federation.tenant_id,
                federation_id,
                further_workers - 1,
                lifetime_seconds=1,
            )
            further_workers = 0


def _batch_refresh(federation: Federation) -> int:
    try:
        return due_documents_refresh(federation)
    except KeyUnavailable as refusal:
        logger.warning("Signing has to wait in %s: %s", federation.identifier, *refusal.messages)
        return 0


@shared_task(name="documents.sweep")
def documents_sweep() -> None:
    """Wake a worker for each federation that has a document due."""
    with scopes_disabled():
        due = Document.objects.filter(federation=OuterRef("pk"), refresh_at__lte=int(time.time()))
        federations = Federation.objects.filter(Exists(due), tenant__enabled=True)
        waiting = list(federations.values_list("tenant", "pk"))
    for tenant_id, federation_id in waiting:
        wake(documents_refresh, tenant_id, federation_id, MAX_ASSISTANTS)


@shared_task(name="checks.run", base=TenantTask)
def checks_continue() -> None:
    """Work for one short turn, and give way to any job: nothing waits for stored findings."""
    turn_ends = time.monotonic() + TURN_SECONDS
    at_work = Job.objects.filter(status=Job.Status.RUNNING, due_at__gt=timezone.now())
    while not at_work.exists() and findings_advance():
        if time.monotonic() >= turn_ends:
            _checks_wake(current_tenant().pk)
            return


@shared_task(name="checks.sweep")
def checks_sweep() -> None:
    for tenant_id in Tenant.objects.filter(enabled=True).values_list("pk", flat=True):
        _checks_wake(tenant_id)


def _checks_wake(tenant_id: int) -> None:
    wake(checks_continue, tenant_id, queue=BULK_QUEUE, lifetime_seconds=SWEEP_SECONDS)


@shared_task(name="imports.sweep")
def imports_sweep() -> None:
    with scopes_disabled():
        expired = list(imports_expired().filter(tenant__enabled=True).select_related("tenant")[:10])
    for record in expired:
        with scope(tenant=record.tenant):
            import_delete(actor=Actor.system(record.tenant, Route.TASK), record=record)


@shared_task(name="chasing.run", base=TenantTask)
def chasing_continue() -> None:
    """Send the reminders that are due, a short turn at a time."""
    actor, turn_ends = Actor.system(current_tenant(), Route.TASK), time.monotonic() + TURN_SECONDS
    while reminders_send(actor=actor) or expiry_reminders_send(actor=actor):
        if time.monotonic() >= turn_ends:
            wake(chasing_continue, actor.tenant.pk, queue=BULK_QUEUE)
            return
    dead_links_prune(actor)


@shared_task(name="chasing.sweep")
def chasing_sweep() -> None:
    for tenant_id in Tenant.objects.filter(enabled=True).values_list("pk", flat=True):
        # It may wait behind an import, and the next sweep is an hour away.
        wake(chasing_continue, tenant_id, queue=BULK_QUEUE, lifetime_seconds=1800)
