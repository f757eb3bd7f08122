"""Makes the journal's withdrawals again, through the services that made them."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, groupby

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F, Max
from django_scopes import scope

from federation_portal.recovery.events import Event
from federation_portal.recovery.replays.base import Replayer
from federation_portal.recovery.withdrawals import LISTED, REPLAYED, UNDOES, Matter, Withdrawal
from federations.models import FeedEdition
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.access.selectors import tenant_has_administrator
from tenants.access.services.guards import administrator_dispensable
from tenants.keys.hsm import KeyUnavailable
from tenants.models import Restore, Tenant
from tenants.notices.models import Notice

logger = logging.getLogger(__name__)

MAX_NOTES_STORED = 1000


@dataclass
class Outcome:
    """Of a replay. It counts withdrawals also where the backup lacks their record."""

    replayed: int = 0
    undone_later: int = 0
    notes: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    # They need a signature, and none can be made now.
    deferred: list[Event] = field(default_factory=list)


def journal_replay(restore: Restore, batches: Callable[[], Iterable[Sequence[Event]]]) -> Outcome:
    """`batches` is called twice: first to learn what was deliberately undone later."""
    undoings: dict[Matter, tuple[int, Event]] = {}
    for place, event in enumerate(chain.from_iterable(batches())):
        if undone := UNDOES.get(event.action):
            undoings[undone.matter_of(event)] = place, event

    def undoing_of(place: int, event: Event) -> Event | None:
        withdrawal = REPLAYED.get(event.action)
        last = undoings.get(withdrawal.matter_of(event)) if withdrawal else None
        return last[1] if last and last[0] > place else None

    with _replaying() as outcome:
        place = 0
        for batch in batches():
            _batch_replay(outcome, [(e, undoing_of(n, e)) for n, e in enumerate(batch, place)])
            place += len(batch)

    restore.doubts += outcome.refusals[:MAX_NOTES_STORED]
    if outcome.deferred:
        restore.deferred += map(vars, outcome.deferred)
        restore.doubts.append("Some withdrawals need a signature, and are made on confirming.")
    restore.notes += outcome.notes[:MAX_NOTES_STORED]
    restore.is_held = bool(restore.doubts)
    restore.save()
    return outcome


def deferred_replay(restore: Restore) -> list[str]:
    """Once signing is allowed again. What still fails is left to the operator."""
    with _replaying() as outcome:
        for values in restore.deferred:
            _batch_replay(outcome, [(Event(**values), None)])
    unsigned = [f"{event}. Not replayed: its key is out of reach." for event in outcome.deferred]
    notes = [*outcome.notes, *outcome.refusals, *unsigned]
    restore.notes, restore.deferred = restore.notes + notes, []
    restore.save()
    return notes


@contextmanager
def _replaying() -> Iterator[Outcome]:
    outcome, notices = Outcome(), Notice._base_manager.all()
    last_notice = notices.aggregate(last=Max("pk"))["last"] or 0
    administered = [each for each in Tenant.objects.all() if _has_administrator(each)]
    # Their successor may have been appointed after the backup.
    with administrator_dispensable():
        yield outcome
    outcome.notes += (
        f"The tenant {tenant.tid} has no administrator left. Appoint one with `login --admin`."
        for tenant in Tenant.objects.filter(pk__in=[each.pk for each in administered])
        if not _has_administrator(tenant)
    )
    # Everyone was told at the time.
    notices.filter(pk__gt=last_notice).delete()
    # A feed usually lags until it is rebuilt. These may hold what has long been withdrawn.
    FeedEdition._base_manager.exclude(feed_version=F("feed__version")).update(expires_at=0)


def _has_administrator(tenant: Tenant) -> bool:
    with scope(tenant=tenant):
        return tenant_has_administrator()


def _batch_replay(outcome: Outcome, batch: Sequence[tuple[Event, Event | None]]) -> None:
    """One line of the journal, which is of one tenant. Each event comes with its undoing."""
    tenant = Tenant.objects.filter(uid=batch[0][0].tenant).first()
    if tenant is None:
        return
    replayer = Replayer(Actor.system(tenant, Route.COMMAND))
    with scope(tenant=tenant):
        for (action, *_), pairs in groupby(
            batch, lambda p: (p[0].action, p[0].within, p[0].reason)
        ):
            if withdrawal := REPLAYED.get(action):
                standing = _standing(outcome, replayer, withdrawal, pairs)
                for events in withdrawal.steps(standing):
                    _step(outcome, replayer, withdrawal, events)
            elif advice := LISTED.get(action):
                replayer.notes += (f"{event}. {advice}" for event, _ in pairs)
    outcome.notes += (f"{tenant.tid}: {note}" for note in replayer.notes)


def _standing(
    outcome: Outcome,
    replayer: Replayer,
    withdrawal: Withdrawal,
    pairs: Iterable[tuple[Event, Event | None]],
) -> list[Event]:
    standing = []
    for event, undoing in pairs:
        if undoing and withdrawal.undoing_counts(replayer, event, undoing):
            outcome.undone_later += 1
        else:
            standing.append(event)
    return standing


def _step(
    outcome: Outcome, replayer: Replayer, withdrawal: Withdrawal, events: Sequence[Event]
) -> None:
    try:
        with transaction.atomic():
            withdrawal.replay(replayer, events)
    except KeyUnavailable:
        outcome.deferred += events
        for event in events:
            withdrawal.meanwhile(replayer, event)
    except Exception as error:  # No one withdrawal may keep a country's portal down.
        if isinstance(error, ValidationError):
            cause = " ".join(error.messages)
        else:
            cause = repr(error)
            logger.exception("A withdrawal could not be replayed.")
        tid = replayer.actor.tenant.tid
        outcome.refusals += (f"{tid}: {event}. Not replayed: {cause}" for event in events)
    else:
        outcome.replayed += len(events)
