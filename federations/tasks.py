import time

from celery import shared_task
from django.db.models import Exists, OuterRef
from django_scopes import scopes_disabled

from federations.models import Document, Federation
from federations.publishing.refresh import due_documents_refresh
from tenants.jobs import SWEEP_SECONDS
from tenants.jobs.waking import TenantTask, wake


@shared_task(name="documents.refresh", base=TenantTask)
def documents_refresh(federation_id: int) -> None:
    """Sign what is due for one short turn. The next sweep goes on with what is left."""
    federation = Federation.objects.filter(pk=federation_id).first()
    turn_ends = time.monotonic() + SWEEP_SECONDS
    while federation and due_documents_refresh(federation) and time.monotonic() < turn_ends:
        pass


@shared_task(name="documents.sweep")
def documents_sweep() -> None:
    """Wake a worker for each federation that has a document due."""
    with scopes_disabled():
        due = Document.objects.filter(federation=OuterRef("pk"), refresh_at__lte=int(time.time()))
        federations = Federation.objects.filter(Exists(due), tenant__enabled=True)
        waiting = list(federations.values_list("tenant", "pk"))
    for tenant_id, federation_id in waiting:
        wake(documents_refresh, tenant_id, federation_id)
