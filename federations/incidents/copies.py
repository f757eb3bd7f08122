"""How long the statements that others have fetched stay usable. No withdrawal reaches those."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from django.db.models import F, Max, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from federations.models import Document, Federation, Registration, SamlSettings
from federations.saml.setup import saml_settings_of
from federations.selectors.lifetimes import (
    Lifetimes,
    longer_lifetimes,
    longer_validities,
    saml_copies_expire_by,
)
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
    lifetimes, saml = longer_lifetimes(federation), saml_settings_of(federation)
    ends: list[datetime] = []
    for keys, with_stored in ((covered, True), (former, False)):
        for batch in batched(keys, BATCH_SIZE):
            rows = federation.registrations.filter(pk__in=batch)
            listed = rows.exclude(registered_at=None)
            ends += _ends(federation, listed, lifetimes, with_stored=with_stored)
            if saml:
                ends += _saml_ends(saml, rows.exclude(saml_id=None), is_served=with_stored)
    return max((end for end in ends if end > timezone.now()), default=None)


def _saml_ends(
    settings: SamlSettings, registrations: QuerySet[Registration], *, is_served: bool
) -> Iterator[datetime]:
    validities = longer_validities(settings)
    rows = registrations.values_list("status", "created_at", "updated_at")
    for status, created_at, changed_at in rows:
        is_live = is_served and status == Registration.Status.ACTIVE
        longer = [(until, seconds) for until, seconds in validities if created_at <= until]
        yield saml_copies_expire_by(settings, timezone.now() if is_live else changed_at, longer)


def _ends(
    federation: Federation,
    registrations: QuerySet[Registration],
    longer: Lifetimes,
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
