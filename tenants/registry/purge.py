"""Removes what is left of a deleted tenant, in batches."""

from collections.abc import Iterator
from graphlib import TopologicalSorter

from django.apps import apps
from django.db import models, transaction

from tenants.access.models import Subject
from tenants.access.services.subjects import accounts_unused_delete
from tenants.models import BaseUrl, Tenant, TenantRecord

BATCH_SIZE = 500


def purge_steps(tenant: Tenant) -> Iterator[None]:
    """Each step is one short transaction. Stopping between any two, or running twice, is safe."""
    for model in _referrers_first():
        # The plain manager: no tenant is in scope, and audit entries too must go.
        rows = model._base_manager.filter(tenant=tenant).order_by("pk")
        after = 0
        while batch := list(rows.filter(pk__gt=after).values_list("pk", flat=True)[:BATCH_SIZE]):
            with transaction.atomic():
                _delete(model._base_manager.filter(pk__in=batch))
            after = batch[-1]
            yield
    with transaction.atomic():
        BaseUrl.objects.filter(tenant=tenant).delete()
        Tenant._base_manager.filter(pk=tenant.pk).delete()


def _delete(rows: models.QuerySet[TenantRecord]) -> None:
    accounts = list(rows.values_list("account", flat=True)) if rows.model is Subject else []  # type: ignore[misc]
    rows.delete()
    accounts_unused_delete(accounts)


def _referrers_first() -> list[type[TenantRecord]]:
    """So that no deletion cascades into more rows than a batch."""
    scoped = [model for model in apps.get_models() if issubclass(model, TenantRecord)]
    referrers = {
        model: [
            other
            for other in scoped
            if other is not model
            and any(field.related_model is model for field in other._meta.fields)
        ]
        for model in scoped
    }
    return list(TopologicalSorter(referrers).static_order())
