import logging
import time
from collections.abc import Callable

from celery import shared_task
from django.core.exceptions import ValidationError
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django_scopes import scopes_disabled

from federations.models import Federation, Feed, SamlEntry, Upstream
from federations.saml.categories import (
    grants_catch_up,
    grants_expired,
    grants_lacking_marks,
    marks_lacking_grants,
)
from federations.saml.feeds import due_feeds_build
from federations.saml.refresh import due_entries_refresh
from federations.saml.waking import UPKEEP_TASK
from federations.upstreams.fetching import due_upstream_refresh
from federations.upstreams.sifting import upstreams_sift
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.jobs import BULK_QUEUE, SWEEP_SECONDS, TURN_SECONDS
from tenants.jobs.waking import TenantTask, wake
from tenants.keys.holds import signing_is_held
from tenants.models import current_tenant

logger = logging.getLogger(__name__)

# Each does a little, and says whether there was anything to do.
_STEPS: tuple[Callable[[Federation], object], ...] = (
    upstreams_sift,
    due_entries_refresh,
    due_feeds_build,
    due_upstream_refresh,
)


@shared_task(name=UPKEEP_TASK, base=TenantTask)
def saml_upkeep() -> None:
    """Work for one short turn, in which each federation that has work due gets a step."""
    if signing_is_held():
        return
    turn_ends = time.monotonic() + TURN_SECONDS
    while sum(map(_advance, _with_work_due())):
        if time.monotonic() >= turn_ends:
            wake(saml_upkeep, current_tenant().pk, queue=BULK_QUEUE)
            return


@shared_task(name="saml.sweep")
def saml_sweep() -> None:
    with scopes_disabled():
        tenants = set(
            _with_work_due().filter(tenant__enabled=True).values_list("tenant", flat=True)
        )
    for tenant_id in tenants:
        wake(saml_upkeep, tenant_id, queue=BULK_QUEUE, lifetime_seconds=SWEEP_SECONDS)


@shared_task(name="grants.run", base=TenantTask)
def grants_continue(federation_id: int) -> None:
    if signing_is_held():
        return
    for federation in Federation.objects.filter(pk=federation_id):
        grants_catch_up(Actor.system(current_tenant(), Route.TASK), federation)


@shared_task(name="grants.sweep")
def grants_sweep() -> None:
    with scopes_disabled():
        waiting = {
            pair
            for due in (grants_expired(), grants_lacking_marks(), marks_lacking_grants())
            for pair in due.filter(tenant__enabled=True).values_list("tenant", "federation")
        }
    for tenant_id, federation_id in waiting:
        wake(grants_continue, tenant_id, federation_id, queue=BULK_QUEUE)


def _with_work_due() -> QuerySet[Federation]:
    now, here = int(time.time()), Q(federation=OuterRef("pk"))
    return Federation.objects.filter(
        Q(saml__sifting_done__lt=F("saml__sifting_wanted"))
        | Exists(Feed.objects.filter(here, due_at__lte=now))
        | Exists(SamlEntry.objects.filter(here, refresh_at__lte=now))
        | Exists(Upstream.objects.filter(here, due_at__lte=now)),
        saml__isnull=False,
    )


def _advance(federation: Federation) -> bool:
    did_any = False
    for step in _STEPS:
        try:
            did_any |= bool(step(federation))
        except ValidationError as refusal:  # The HSM is away, or the federation is gone.
            logger.warning("SAML work for %s has to wait: %s", federation, refusal)
    return did_any
