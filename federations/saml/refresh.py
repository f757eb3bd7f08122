"""Signs entries anew: on their timer, and after a change of settings or key."""

import time

from django.db.models import F, QuerySet

from federations.locking import federation_locked, federation_unchanged
from federations.models import Federation, Registration, SamlEntry, UpstreamEntity
from federations.saml.entries import SamlPublisher, entries_store
from federations.saml.setup import feeds_in_use
from federations.saml.waking import feeds_outdate, upkeep_wake
from tenants.concurrency import until_settled
from tenants.doors.errors import BadInput

BATCH_SIZE = 200
CLAIM_SECONDS = 60
# After which one that cannot be made is tried again.
RETRY_SECONDS = 86400


def entries_outdate(locked: Federation) -> None:
    """After a change to what all are signed from. Each is served until its turn comes."""
    locked.version += 1
    locked.save(update_fields=["version"])
    locked.saml_entries.update(refresh_at=0)
    feeds_outdate(feeds_in_use(locked))
    upkeep_wake()


def due_entries_refresh(federation: Federation) -> int:
    """Sign one batch of what is due, and return how many that was."""
    now = int(time.time())
    due = federation.saml_entries.filter(refresh_at__lte=now).order_by("refresh_at")
    if not due.exists():
        return 0
    with federation_locked(federation):
        keys = list(due.values_list("pk", flat=True)[:BATCH_SIZE])
        claimed = SamlEntry.objects.filter(pk__in=keys)
        claimed.update(refresh_at=now + CLAIM_SECONDS)
    until_settled(lambda: _resign(Federation.objects.get(pk=federation.pk), claimed))
    return len(keys)


def _resign(federation: Federation, claimed: QuerySet[SamlEntry]) -> None:
    as_read = set(claimed.values_list("sha1", "etag"))
    local = Registration.objects.filter(saml_entry__in=claimed).select_related("revision")
    # One that has changed upstream is for the sieve to publish, or to refuse.
    sources = UpstreamEntity.objects.filter(entry__in=claimed, digest=F("entry__digest"))
    sources = sources.select_related("upstream")
    publisher = SamlPublisher(federation, [each.entity_id for each in local])
    entries, faults = [publisher.upstream_entry(each) for each in sources], {}
    for registration in local:
        try:
            entries.append(publisher.local_entry(registration, registration.approved.descriptor))
        except BadInput as fault:  # A later release may read more strictly than it was stored.
            faults[registration.pk] = str(fault)
    publisher.signed(entries)
    with federation_unchanged(federation) as locked:
        # Whoever changed an entity meanwhile has stored or withdrawn its entry.
        unmoved = {sha1 for sha1, _ in as_read.intersection(claimed.values_list("sha1", "etag"))}
        is_more_due = locked.saml_entries.filter(refresh_at=0).exists()
        entries_store(locked, [e for e in entries if e.sha1 in unmoved], is_bulk=is_more_due)
        for key, problem in faults.items():
            spoilt = claimed.filter(registration=key, sha1__in=unmoved)
            spoilt.update(problem=problem, refresh_at=int(time.time()) + RETRY_SECONDS)
        if faults:
            feeds_outdate(feeds_in_use(locked))
