"""After the clock has been set back, clients refuse what is dated in the future."""

import time
from datetime import timedelta
from typing import Any

from django.db.models import F
from django.db.models.functions import Greatest
from django.dispatch import receiver
from django.utils import timezone

from federations.chains.rechecks import chains_outdate
from federations.locking import federation_locked
from federations.models import Federation, Feed, Superior, Upstream
from federations.publishing.refresh import resign_queue
from federations.saml.waking import feeds_outdate
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.doors.jws import own_claims
from tenants.jobs.clock import clock_set_back
from tenants.models import current_tenant


@receiver(clock_set_back)
def future_undo(*, by: timedelta, **_: Any) -> None:
    now = int(time.time())
    for federation in Federation.objects.order_by("pk"):
        with federation_locked(federation) as locked:
            for signed in (locked.documents, locked.saml_entries):
                signed.filter(issued_at__gt=now).update(refresh_at=0)
            feeds_outdate(Feed.objects.filter(federation=locked, edition__issued_at__gt=now))
            chains_outdate(locked.chains.filter(checked_at__gt=timezone.now()), refetch=True)
            _marks_outdate(locked, now)
    for timed in (Superior.objects, Upstream.objects, Feed.objects):
        earlier = Greatest(F("due_at") - int(by.total_seconds()), now)
        timed.filter(due_at__gt=now).update(due_at=earlier)


def _marks_outdate(locked: Federation, now: int) -> None:
    marks = locked.marks.filter(revoked_at=None)
    for key, jwt in marks.values_list("pk", "jwt"):
        if own_claims(jwt.encode())["iat"] > now:
            # As after a compromise: a mark of no current key waits, unserved, for the job.
            marks.filter(pk=key).update(kid="")
    if marks.filter(kid="").exists():
        resign_queue(actor=Actor.system(current_tenant(), Route.TASK), federation=locked)
