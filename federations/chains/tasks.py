"""The workers' part in chains, superiors and keys."""

import logging
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from celery import shared_task
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone
from django_scopes import scope, scopes_disabled

from federations.chains.upkeep import (
    CLAIM_SECONDS,
    due_chains_check,
    has_chain_work,
    registrations_follow,
)
from federations.models import Federation, SpentAssertion, Superior
from federations.policies.impact import previews_prune
from federations.rollovers.services import rollover_advance
from federations.superiors.watching import superior_watch
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.jobs import SWEEP_SECONDS, TURN_SECONDS
from tenants.jobs.models import Job
from tenants.jobs.waking import TenantTask, wake
from tenants.keys.holds import signing_is_held
from tenants.keys.models import SigningKey

logger = logging.getLogger(__name__)

# Dead hosts may hold this many of a worker's threads. The others stay free to sign.
FETCHING_THREADS = 2

_slots = threading.Semaphore(FETCHING_THREADS)
_at_work: set[int] = set()


@shared_task(name="chains.run", base=TenantTask)
def chains_continue(federation_id: int) -> None:
    """Work for one short turn, and queue again behind the others if there is more."""
    if signing_is_held():
        return
    with _slot_for(federation_id) as is_free:
        federation = Federation.objects.filter(pk=federation_id).first() if is_free else None
        has_more = federation is not None and _turn(federation)
    if federation and has_more:
        wake(chains_continue, federation.tenant_id, federation_id, lifetime_seconds=SWEEP_SECONDS)


@shared_task(name="chains.sweep")
def chains_sweep() -> None:
    with scopes_disabled():
        watched = Superior.objects.filter(federation=OuterRef("pk"), due_at__lte=int(time.time()))
        due = Federation.objects.filter(has_chain_work() | Q(Exists(watched)), tenant__enabled=True)
        waiting = list(due.values_list("tenant", "pk"))
    random.shuffle(waiting)  # Or the same few would always get the slots.
    for tenant_id, federation_id in waiting:
        wake(chains_continue, tenant_id, federation_id, lifetime_seconds=SWEEP_SECONDS)


@shared_task(name="rollovers.sweep")
def rollovers_sweep() -> None:
    if signing_is_held():
        return
    with scopes_disabled():
        stepping = SigningKey.objects.filter(
            ring=OuterRef("key_ring"), retired_at=None, safe_at__lte=timezone.now()
        )
        due = Federation.objects.filter(Q(rollover_days__isnull=False) | Q(Exists(stepping)))
        federations = list(due.filter(tenant__enabled=True).select_related("tenant"))
    for federation in federations:
        with scope(tenant=federation.tenant):
            try:
                rollover_advance(Actor.system(federation.tenant, Route.TASK), federation)
            except ValidationError as refusal:
                logger.warning("The rollover of %s waits: %s", federation.identifier, refusal)


@shared_task(name="chains.prune")
def chains_prune() -> None:
    with scopes_disabled():
        SpentAssertion.objects.filter(expires_at__lt=time.time()).delete()
        previews_prune()


def chains_advance(federation: Federation, *, with_new: bool = True) -> bool:
    """Do one batch of each kind of work, and say whether there was any."""
    now = int(time.time())
    watched = list(federation.superiors.filter(due_at__lte=now))
    for superior in watched:
        if Superior.objects.filter(pk=superior.pk, due_at__lte=now).update(
            due_at=now + CLAIM_SECONDS
        ):
            superior_watch(superior)
    followed = with_new and registrations_follow(federation)
    return bool(due_chains_check(federation) or followed or watched)


def _turn(federation: Federation) -> bool:
    turn_ends = time.monotonic() + TURN_SECONDS
    # New members wait for a job in their federation, above all for the import that brings them.
    jobs = Job.objects.filter(due_at__isnull=False, failures=0)
    busy = jobs.filter(
        Q(arguments__federation=federation.uid) | Q(pk__in=federation.imports.values("job"))
    )
    while chains_advance(federation, with_new=not busy.exists()):
        if time.monotonic() >= turn_ends:
            return True
    return False


@contextmanager
def _slot_for(federation_id: int) -> Iterator[bool]:
    if federation_id in _at_work or not _slots.acquire(blocking=False):
        yield False
        return
    _at_work.add(federation_id)
    try:
        yield True
    finally:
        _at_work.discard(federation_id)
        _slots.release()
