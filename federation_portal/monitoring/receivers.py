"""Gives Celery's processes our log format, and names the task at hand in each line."""

import logging
from contextlib import suppress
from functools import lru_cache
from typing import Any

from celery.signals import setup_logging, task_postrun, task_prerun
from django.db import Error

from federation_portal.monitoring.logs import task_at_hand
from tenants.jobs.waking import TenantTask
from tenants.models import Tenant

logger = logging.getLogger(__name__)


@setup_logging.connect
def logging_keep(**_context: Any) -> None:
    """Celery sets up no logging of its own once this signal has a receiver."""


@task_prerun.connect
def task_enter(task: Any, task_id: str, args: Any, **_context: Any) -> None:
    context = {"task": task.name, "task_id": task_id}
    # Celery logs a failure after the task has left its tenant's scope.
    if isinstance(task, TenantTask):
        with suppress(Error, Tenant.DoesNotExist):
            context["tenant"] = _tid_of(args[0])
    task_at_hand.set(context)


@task_postrun.connect
def task_leave(state: str, **_context: Any) -> None:
    logger.debug("A task has ended.", extra={"fields": {"state": state}})
    task_at_hand.set(None)


@lru_cache(maxsize=1024)
def _tid_of(tenant_id: int) -> str:
    return Tenant.objects.values_list("tid", flat=True).get(pk=tenant_id)
