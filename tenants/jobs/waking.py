"""Celery's part: a message that carries its tenant, and whose loss costs only time."""

import logging
import time
from typing import TYPE_CHECKING, Any

from celery import Task
from django.db import transaction
from django_scopes import scope

from tenants.jobs import MESSAGE_LIFETIME_SECONDS, PROMPT_QUEUE, SWEEP_SECONDS
from tenants.models import Tenant

logger = logging.getLogger(__name__)

if TYPE_CHECKING:
    AnyTask = Task[Any, Any]
else:
    AnyTask = Task


class _Broker:
    # One that does not answer must not cost every request a timeout.
    left_alone_until = 0.0


class TenantTask(AnyTask):
    """Runs in the scope of the tenant that `wake` named, so no task body leaves the scope."""

    typing = False

    def __call__(self, tenant_id: int, /, *args: Any) -> None:
        tenant = Tenant.objects.filter(pk=tenant_id, enabled=True).first()
        if tenant:
            with scope(tenant=tenant):
                super().__call__(*args)


def wake(
    task: AnyTask,
    tenant_id: int,
    *args: int,
    queue: str = PROMPT_QUEUE,
    lifetime_seconds: int = MESSAGE_LIFETIME_SECONDS,
) -> None:
    """Send a TenantTask once the transaction commits. Without a broker, the sweep catches up."""

    def send() -> None:
        if time.monotonic() < _Broker.left_alone_until:
            return
        try:
            task.apply_async((tenant_id, *args), retry=False, queue=queue, expires=lifetime_seconds)
        except Exception as error:  # Each broker has errors of its own.
            logger.warning("No worker was woken for %s: %s", task.name, error)
            _Broker.left_alone_until = time.monotonic() + SWEEP_SECONDS

    transaction.on_commit(send)
