"""The order of a federation's writes.

Whatever changes a federation's registrations or documents holds its row until it commits. So
versions checked under the lock stay true, and `updated` rises in the order of the commits.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from datetime import datetime
from itertools import count

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import ChangeRequest, Federation, Registration
from tenants.concurrency import ResultT, Stale, until_settled


@contextmanager
def federation_locked(federation: Federation) -> Iterator[Federation]:
    """A transaction, and the federation as it is now. On SQLite, BEGIN takes the lock."""
    with transaction.atomic():
        current = Federation.objects.select_for_update(no_key=True).filter(pk=federation.pk).first()
        if current is None:
            message = gettext("%(federation)s has been deleted.")
            raise ValidationError(message % {"federation": federation})
        yield current


@contextmanager
def federations_locked(federations: QuerySet[Federation]) -> Iterator[list[Federation]]:
    """A transaction that holds them, by primary key: the order of all writers."""
    with transaction.atomic():
        yield list(federations.select_for_update(no_key=True).order_by("pk"))


@contextmanager
def federation_unchanged(federation: Federation) -> Iterator[Federation]:
    """The same, for storing what was signed from `federation`. Raises Stale if that has moved."""
    with federation_locked(federation) as current:
        if current.version != federation.version:
            raise Stale
        yield current


@contextmanager
def entities_locked(
    entities: Sequence[Entity], *, also: Sequence[Federation] = ()
) -> Iterator[list[Entity]]:
    """A transaction, and the entities as they are now.

    It holds their federations first, by primary key, and then them: the order of all writers.
    """
    keys = [entity.pk for entity in entities]
    registered = Registration.objects.filter(entity__in=keys).values("federation")
    asked = ChangeRequest.objects.filter(ChangeRequest.OPEN, entity__in=keys).values("federation")
    federations = Federation.objects.filter(
        Q(pk__in=registered) | Q(pk__in=asked) | Q(pk__in=[each.pk for each in also])
    )
    rows = Entity.objects.filter(pk__in=keys).select_related("participant")
    with transaction.atomic():
        list(federations.select_for_update(no_key=True).order_by("pk").values("pk"))
        current = list(rows.select_for_update(of=["self"]).order_by("pk"))
        if len(current) < len(set(keys)):
            raise ValidationError(gettext("The entity has been deleted."))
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
    return versions_moved({(each.pk, each.version) for each in registrations})


def versions_moved(as_read: set[tuple[int, int]]) -> set[int]:
    """The same, for pairs of primary key and version."""
    rows = Registration.objects.filter(pk__in=[pk for pk, _ in as_read])
    return {pk for pk, _ in as_read - set(rows.values_list("pk", "version"))}
