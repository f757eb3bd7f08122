"""How long the statements that others have fetched stay usable. No withdrawal reaches those."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from django.db.models import F, Max, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from federations.models import Document, Federation, Registration
from federations.selectors.lifetimes import longer_lifetimes
from tenants.batches import batched

# Well within the number of parameters that one query may have.
BATCH_SIZE = 5000


def copies_usable_until(
    federation: Federation, *, covered: Sequence[int], former: Sequence[int] = ()
) -> datetime | None:
    """The latest `exp` that a copy can have, or None if all have run out.

    Both arguments are primary keys of registrations. Of `former`, only the statements from
    before their last change count.
    """
    lifetimes = longer_lifetimes(federation)
    ends: list[datetime] = []
    for keys, with_stored in ((covered, True), (former, False)):
        for batch in batched(keys, BATCH_SIZE):
            rows = federation.registrations.filter(pk__in=batch)
            listed = rows.exclude(registered_at=None)
            ends += _ends(federation, listed, lifetimes, with_stored=with_stored)
            ends += _saml_ends(rows.exclude(saml_id=None), is_served=with_stored)
    return max((end for end in ends if end > timezone.now()), default=None)


def _saml_ends(registrations: QuerySet[Registration], *, is_served: bool) -> Iterator[datetime]:
    rows = registrations.values_list("status", "updated_at", "federation__saml__validity_days")
    for status, changed_at, days in rows:
        is_live = is_served and status == Registration.Status.ACTIVE
        yield (timezone.now() if is_live else changed_at) + timedelta(days or 0)


def _ends(
    federation: Federation,
    registrations: QuerySet[Registration],
    longer: Sequence[tuple[datetime, int]],
    *,
    with_stored: bool,
) -> Iterator[datetime]:
    stored = Document.objects.filter(registration__in=registrations if with_stored else [])
    if expiry := stored.aggregate(latest=Max("expires_at"))["latest"]:
        yield datetime.fromtimestamp(expiry, UTC)

    # A statement that was withdrawn or replaced is gone, so its `exp` can only be bounded.
    gone = registrations.exclude(pk__in=stored.values("registration"))
    if ended := gone.aggregate(at=Max(Coalesce("withdrawn_at", "updated_at")))["at"]:
        yield ended + timedelta(seconds=federation.lifetime_seconds)
    for shortened_at, seconds in longer:
        not_yet_replaced = stored.filter(expires_at=F("issued_at") + seconds).values("registration")
        replaced = registrations.exclude(pk__in=not_yet_replaced)
        if replaced.filter(created_at__lte=shortened_at).exists():
            yield shortened_at + timedelta(seconds=seconds)
