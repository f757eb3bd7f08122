"""Decides which chains are due. Registering writes none, so that an import does not pay for it."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Coalesce

from federations.chains.checkups import chains_check
from federations.chains.rechecks import chains_outdate
from federations.locking import federation_locked
from federations.models import Federation, Registration, TrustChain
from federations.publishing.documents import BATCH_SIZE
from tenants.inserts import record_new, records_insert

CHECK_BATCH_SIZE = 200
# How long other workers leave a claimed batch alone.
CLAIM_SECONDS = 60

_BEGINNING = datetime(1970, 1, 1, tzinfo=UTC)


def has_chain_work() -> Q:
    """For federations."""
    own = TrustChain.objects.filter(federation=OuterRef("pk"))
    since = Coalesce(OuterRef("followed_to"), Value(_BEGINNING))
    return (
        Q(Exists(own.filter(due_at__lte=int(time.time()))))
        | Q(Exists(own.filter(federation_version__lt=OuterRef("version"))))
        | Q(Exists(_unfollowed(Registration.objects.filter(federation=OuterRef("pk")), since)))
    )


def registrations_follow(federation: Federation) -> bool:
    """Give one batch of new or changed registrations their due chains. False if there are none."""
    with federation_locked(federation) as locked:
        changed = _unfollowed(locked.registrations.all(), locked.followed_to or _BEGINNING)
        batch = list(changed.order_by("updated_at")[:BATCH_SIZE])
        chains_start(batch)
        # Not past the last stamp, since more may be written in the same second.
        followed_to = batch[-1].updated_at if batch else locked.last_stamp
        if followed_to != locked.followed_to:
            Federation.objects.filter(pk=locked.pk).update(followed_to=followed_to)
    return bool(batch)


def chains_start(registrations: Sequence[Registration]) -> None:
    """For a caller that holds their federation."""
    chains = TrustChain.objects.filter(registration__in=registrations)
    known = set(chains.filter(depth=0).values_list("registration", flat=True))
    new = []
    for registration in registrations:
        own = TrustChain.objects.filter(registration=registration)
        about = {"registration_version": registration.version}
        if registration.pk not in known:
            link = {"federation_id": registration.federation_id, "registration_id": registration.pk}
            new.append(record_new(TrustChain, subject=registration.identifier, **link, **about))
        elif registration.is_published:
            own.update(due_at=0, **about)
            chains_outdate(own)
            own.filter(depth=0).update(fetch_at=0)
        elif registration.is_admitted:
            chains_outdate(own)
            own.update(
                due_at=None, federation_version=None, state=TrustChain.State.PENDING, **about
            )
        else:
            own.delete()
    records_insert(new)


def due_chains_check(federation: Federation) -> int:
    """Check one batch of what is due, and return how many that was."""
    now = int(time.time())
    with federation_locked(federation) as locked:
        keys = locked.chains.values_list("pk", flat=True)
        # New members get half at most, so that an import lets no known one's answer lapse.
        due = list(keys.filter(due_at=TrustChain.AT_ONCE)[: CHECK_BATCH_SIZE // 2])
        for more in (
            keys.filter(due_at__range=(TrustChain.AFTER_MEMBERS + 1, now)).order_by("due_at"),
            keys.filter(due_at=TrustChain.AFTER_MEMBERS),
            keys.filter(federation_version__lt=locked.version),
        ):
            due += more[: CHECK_BATCH_SIZE - len(due)]
        claimed = TrustChain.objects.filter(pk__in=due)
        claimed.update(due_at=now + CLAIM_SECONDS, federation_version=locked.version)
    if records := list(with_links(claimed)):
        chains_check(locked, records)
    return len(records)


def with_links(chains: QuerySet[TrustChain]) -> QuerySet[TrustChain]:
    """Those that can be judged now, with all that judging reads."""
    related = ("registration__revision", "registration__entity")
    return chains.filter(TrustChain.LIVE).select_related(*related).prefetch_related("superior")


def _unfollowed(registrations: QuerySet[Registration], since: Any) -> QuerySet[Registration]:
    own = TrustChain.objects.filter(registration=OuterRef("pk"), subject=OuterRef("identifier"))
    return registrations.filter(
        Registration.PUBLISHED | Q(Exists(own)),
        ~Exists(own.filter(registration_version=OuterRef("version"))),
        updated_at__gte=since,
    )
