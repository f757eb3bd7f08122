"""The order of a federation's writes.

Whatever changes a federation's registrations or documents holds its row until it commits. So
versions checked under the lock stay true, and `updated` rises in the order of the commits.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import datetime
from itertools import count

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from federations.models import Federation, Registration
from tenants.concurrency import ResultT, Stale, until_settled


@contextmanager
def federation_locked(federation: Federation) -> Iterator[Federation]:
    """A transaction, and the federation as it is now. On SQLite, BEGIN takes the lock."""
    with transaction.atomic():
        current = Federation.objects.select_for_update(no_key=True).filter(pk=federation.pk).first()
        if current is None:
            raise ValidationError(f"{federation} has been deleted.")
        yield current


@contextmanager
def federation_unchanged(federation: Federation) -> Iterator[Federation]:
    """The same, for storing what was signed from `federation`. Raises Stale if that has moved."""
    with federation_locked(federation) as current:
        if current.version != federation.version:
            raise Stale
        yield current


def settled_in(federation: Federation, attempt: Callable[[], ResultT]) -> ResultT:
    """As `until_settled`, but a second attempt holds the lock, so busy writers cannot starve it."""
    attempts = count()

    def fair_attempt() -> ResultT:
        with federation_locked(federation) if next(attempts) else nullcontext():
            return attempt()

    return until_settled(fair_attempt)


def stamp_take(locked: Federation) -> datetime:
    """The time of this change: whole seconds, as listings show it, and never going backwards."""
    now = timezone.now().replace(microsecond=0)
    if locked.last_stamp is None or locked.last_stamp < now:
        locked.last_stamp = now
        locked.save(update_fields=["last_stamp"])
    return locked.last_stamp


def registrations_moved(registrations: Iterable[Registration]) -> set[int]:
    """The primary keys of those that have changed or gone since they were read."""
    as_read = {(registration.pk, registration.version) for registration in registrations}
    rows = Registration.objects.filter(pk__in=[pk for pk, _ in as_read])
    return {pk for pk, _ in as_read - set(rows.values_list("pk", "version"))}
