"""Counts what federations hold, in a fixed number of queries that read all of their rows."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

from django.db.models import Count, F, Q, QuerySet

from federation_portal.control_room.conditions import (
    key_expiries,
    published_at_end_of,
    recently_added,
    recently_withdrawn,
)
from federations.checks.selectors import findings_in_force
from federations.models import Document, Federation, Registration

MONTHS = 12
STATEMENT_WINDOWS = 6
KEY_WEEKS = 8

_WEEK_SECONDS = 7 * 86400
_STATUSES = ("active", "suspended", "revoked")

# Each is [end, count], and begins after the end of the one before. Times are epoch seconds.
Windows = Sequence[Sequence[int]]


@dataclass(frozen=True)
class Tally:
    """Plain values, so that a census can store them as JSON."""

    active: int
    suspended: int
    revoked: int
    added: int
    withdrawn: int
    failing: int
    # How many were published at the end of each month, by its last day.
    growth: Sequence[tuple[str, int]]
    # The first window of each holds what has expired already.
    statements: Windows
    keys: Windows


def tallies_count(federations: Sequence[Federation], now: datetime) -> dict[int, Tally]:
    """By the federation's primary key."""
    days, moment = [day.isoformat() for day in _month_ends(now.date())], int(now.timestamp())
    registrations = _counted(
        Registration.objects.filter(federation__in=federations),
        {status: Q(status=status) for status in _STATUSES}
        | {"added": recently_added(now), "withdrawn": recently_withdrawn(now)}
        | {day: published_at_end_of(date.fromisoformat(day)) for day in days},
    )
    findings = findings_in_force(federations, only_failing=True, by_code=True)
    failing = dict(
        findings.values_list("registration__federation").annotate(
            Count("registration", distinct=True)
        )
    )
    statements, keys = _statement_windows(federations, moment), _key_windows(federations, moment)
    return {
        key: Tally(
            **{name: registrations[key][name] for name in (*_STATUSES, "added", "withdrawn")},
            failing=failing.get(key, 0),
            growth=[(day, registrations[key][day]) for day in days],
            statements=statements[key],
            keys=keys[key],
        )
        for key in (federation.pk for federation in federations)
    }


def _counted(rows: QuerySet[Any], conditions: Mapping[str, Q]) -> defaultdict[int, Counter[str]]:
    """By the federation's primary key, then by the condition's name."""
    counts = (Count("pk", filter=condition) for condition in conditions.values())
    grouped = rows.values_list("federation").annotate(
        **{f"count_{position}": count for position, count in enumerate(counts)}
    )
    found = {key: Counter(dict(zip(conditions, row, strict=True))) for key, *row in grouped}
    return defaultdict(Counter, found)


def _month_ends(today: date) -> list[date]:
    days = [today]
    while len(days) < MONTHS:
        days.insert(0, days[0].replace(day=1) - timedelta(days=1))
    return days


def _statement_windows(federations: Sequence[Federation], now: int) -> dict[int, Windows]:
    """Equal parts of the lifetime. The last also takes those signed under a longer one."""

    lifetime, windows = F("federation__lifetime_seconds"), range(STATEMENT_WINDOWS + 1)
    statements = Document.objects.filter(federation__in=federations, kind=Document.Kind.STATEMENT)
    up_to = {str(n): Q(left__lte=lifetime * n / STATEMENT_WINDOWS) for n in windows[:-1]}
    totals = _counted(statements.alias(left=F("expires_at") - now), up_to | {str(windows[-1]): Q()})

    def windows_of(federation: Federation) -> Windows:
        steps = pairwise([0, *(totals[federation.pk][str(n)] for n in windows)])
        return [
            [now + federation.lifetime_seconds * n // STATEMENT_WINDOWS, total - before]
            for n, (before, total) in enumerate(steps)
        ]

    return {federation.pk: windows_of(federation) for federation in federations}


def _key_windows(federations: Sequence[Federation], now: int) -> dict[int, Windows]:
    """Entities with a key that expires, week by week."""
    ends = [now + week * _WEEK_SECONDS for week in range(KEY_WEEKS + 1)]
    holders = defaultdict(set)
    for federation_id, registration_id, expires_at in key_expiries(federations):
        holders[federation_id, bisect_left(ends, expires_at)].add(registration_id)
    return {
        federation.pk: [[end, len(holders[federation.pk, week])] for week, end in enumerate(ends)]
        for federation in federations
    }
