"""After the clock has been set back, clients refuse what is dated in the future."""

import time
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import F
from django.db.models.functions import Greatest
from django.dispatch import receiver
from django.utils import timezone

from federations.chains.rechecks import chains_outdate
from federations.locking import federation_locked
from federations.models import Federation, Feed, Superior, Upstream
from federations.publishing.documents import BATCH_SIZE
from federations.publishing.refresh import resign_queue
from federations.saml.waking import feeds_outdate
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.batches import batched
from tenants.doors.jws import own_claims
from tenants.jobs.clock import TOLERANCE, clock_set_back
from tenants.models import current_tenant


@receiver(clock_set_back)
def future_undo(*, by: timedelta, **_: Any) -> None:
    for federation in Federation.objects.order_by("pk"):
        _signatures_outdate(federation, horizon=timezone.now() + TOLERANCE)
    now = int(time.time())
    earlier = Greatest(F("due_at") - int(by.total_seconds()), now)
    with transaction.atomic():
        for timed in (Superior.objects, Upstream.objects, Feed.objects) if by else ():
            timed.filter(due_at__gt=now).update(due_at=earlier)


def _signatures_outdate(federation: Federation, *, horizon: datetime) -> None:
    latest = int(horizon.timestamp())
    documents = federation.documents.filter(issued_at__gt=latest)
    entries = federation.saml_entries.filter(issued_at__gt=latest)
    feeds = Feed.objects.filter(federation=federation, edition__issued_at__gt=latest)
    chains = federation.chains.filter(checked_at__gt=horizon)
    issued = federation.marks.filter(revoked_at=None).exclude(kid="").values_list("pk", "jwt")
    marks = [key for key, jwt in issued if own_claims(jwt.encode())["iat"] > latest]
    # No index finds these, so they are looked for without the lock. Mostly there are none.
    if not (marks or any(each.exists() for each in (documents, entries, feeds, chains))):
        return
    with federation_locked(federation) as locked:
        documents.update(refresh_at=0)
        entries.update(refresh_at=0)
        feeds_outdate(feeds)
        chains_outdate(chains, refetch=True)
        # As after a compromise: a mark of no current key waits, unserved, for the job.
        for keys in batched(marks, BATCH_SIZE):
            locked.marks.filter(pk__in=keys).update(kid="")
        if marks:
            resign_queue(actor=Actor.system(current_tenant(), Route.TASK), federation=locked)
