"""Marks SAML work as due. The tasks are named, since they import what calls this."""

import time

from celery import current_app
from django.db.models import Case, F, QuerySet, When

from federations.models import Feed
from tenants.jobs import BULK_QUEUE
from tenants.jobs.waking import wake
from tenants.models import current_tenant

UPKEEP_TASK = "saml.upkeep"
# While batches keep coming, a rebuild would be out of date before it was done.
BULK_DELAY_SECONDS = 300


def feeds_outdate(feeds: QuerySet[Feed], *, is_bulk: bool = False) -> None:
    """In the transaction of the change. It also puts them to use."""
    due_at = int(time.time()) + (BULK_DELAY_SECONDS if is_bulk else 0)
    earliest = Case(
        When(due_at__lt=due_at, then=F("due_at")),
        default=due_at,
        output_field=Feed._meta.get_field("due_at"),
    )
    if feeds.update(version=F("version") + 1, due_at=earliest) and not is_bulk:
        upkeep_wake()


def upkeep_wake() -> None:
    wake(current_app.signature(UPKEEP_TASK), current_tenant().pk, queue=BULK_QUEUE)  # type: ignore[arg-type]
