"""Lets the overview take the same time at any size.

What is small is counted for each page, and so is exact. What is large is counted by a worker.
"""

import time
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from federation_portal.control_room.signing import landmarks_of
from federation_portal.control_room.tallies import tallies_count
from federation_portal.models import Census
from federations.models import Federation
from participants.models import Participant
from participants.selectors import confirmation_overdue
from tenants.concurrency import until_settled

LARGE = 2000
SHORTEST_PAUSE = timedelta(seconds=30)
# The pause after a count, as a multiple of the time that it took.
PAUSE_FACTOR = 50


def census_advance() -> None:
    """Take each census of the tenant that is due."""
    resting = set(
        Census.objects.filter(due_at__gt=timezone.now()).values_list("federation", flat=True)
    )
    if None not in resting:
        _take(None, Participant.objects.all(), _organisation_figures)
    for federation in Federation.objects.all():
        if federation.pk not in resting:
            figures = partial(_federation_figures, federation)
            _take(federation, federation.registrations.all(), figures)


def _take(
    federation: Federation | None,
    rows: QuerySet[Any],
    count: Callable[[datetime], dict[str, Any]],
) -> None:
    stored = Census.objects.filter(federation=federation)
    if not rows[LARGE:].exists():
        if stored.exists():
            with transaction.atomic():
                stored.delete()
        return
    now, started = timezone.now(), time.monotonic()
    figures = count(now)
    pause = max(SHORTEST_PAUSE, timedelta(seconds=time.monotonic() - started) * PAUSE_FACTOR)
    values = {"figures": figures, "counted_at": now, "due_at": now + pause}

    @transaction.atomic
    def attempt() -> None:
        if federation is None or Federation.objects.filter(pk=federation.pk).exists():
            Census.objects.update_or_create(federation=federation, defaults=values)

    until_settled(attempt)


def _organisation_figures(now: datetime) -> dict[str, Any]:
    return {"overdue": Participant.objects.filter(confirmation_overdue()).count()}


def _federation_figures(federation: Federation, now: datetime) -> dict[str, Any]:
    tally = tallies_count([federation], now)[federation.pk]
    return {"tally": asdict(tally), "landmarks": landmarks_of(federation)}
