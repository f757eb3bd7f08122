"""Lays out charts for admin/control_room/chart.html.

Across, positions are percentages, and down they are pixels. So a chart fills any width, and its
text keeps its size.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from django.contrib.humanize.templatetags.humanize import intcomma
from django.utils.formats import date_format
from django.utils.translation import gettext

from federation_portal.control_room.links import registrations_url, window_text
from federation_portal.control_room.overview import FederationState
from federation_portal.control_room.spans import span_text
from federation_portal.control_room.tallies import Windows

BASELINE = 112
TALLEST = 88
# So that one among a million still shows.
SHORTEST = 3
# So that a count of one does not tower.
LOWEST_PEAK = 3


@dataclass(frozen=True)
class Point:
    count: int
    label: str
    # What a screen reader says, and a pointer shows, after the count.
    meaning: str
    url: str
    tone: str = ""

    @property
    def description(self) -> str:
        return f"{intcomma(self.count)} {self.meaning}"

    @property
    def brief_count(self) -> str:
        if self.count < 1000:
            return str(self.count)
        size, symbol = (1000, "k") if self.count < 999_500 else (1_000_000, "M")
        scaled = self.count / size
        return f"{round(scaled, 1 if scaled < 10 else None):g}{symbol}"


@dataclass(frozen=True)
class Column:
    point: Point
    left: float
    width: float
    height: int

    @property
    def middle(self) -> float:
        return round(self.left + self.width / 2, 2)

    @property
    def bar(self) -> tuple[float, float]:
        """Its left edge and its width."""
        return round(self.left + self.width * 0.18, 2), round(self.width * 0.64, 2)

    @property
    def top(self) -> int:
        return BASELINE - self.height


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    points: Sequence[Point]
    is_line: bool = False
    # Shown in place of counts that are all zero.
    if_empty: str = ""

    baseline = BASELINE

    @property
    def is_empty(self) -> bool:
        return not any(point.count for point in self.points)

    @property
    def columns(self) -> list[Column]:
        width = 100 / len(self.points)
        peak = max(LOWEST_PEAK, *(point.count for point in self.points))
        return [
            Column(
                point,
                left=round(position * width, 2),
                width=round(width, 2),
                height=point.count and max(round(point.count / peak * TALLEST), SHORTEST),
            )
            for position, point in enumerate(self.points)
        ]

    @property
    def line(self) -> str:
        return " ".join(f"{column.middle},{column.top}" for column in self.columns)

    @property
    def area(self) -> str:
        first, *_between, last = self.columns
        return f"{first.middle},{BASELINE} {self.line} {last.middle},{BASELINE}"


def charts_of(state: FederationState, now: datetime) -> list[Chart]:
    return [
        Chart(
            gettext("Growth"),
            gettext("Entities published at the end of each month"),
            list(_growth(state)),
            is_line=True,
            if_empty=gettext("Nothing is published yet"),
        ),
        Chart(
            gettext("Statements"),
            gettext("By the time left until they expire"),
            list(_statements(state, now)),
            if_empty=gettext("Nothing is published yet"),
        ),
        Chart(
            gettext("Members' keys"),
            gettext("Entities by the weeks left on a key"),
            list(_keys(state, now)),
            if_empty=gettext("None expires within eight weeks"),
        ),
    ]


def _growth(state: FederationState) -> Iterator[Point]:
    for text, count in state.tally.growth:
        day = date.fromisoformat(text)
        meaning = gettext("published on %(day)s") % {"day": date_format(day, "j M Y")}
        url = registrations_url(state.federation, published_on=text)
        yield Point(count, date_format(day, "M"), meaning, url)


def _statements(state: FederationState, now: datetime) -> Iterator[Point]:
    windows, lifetime = state.tally.statements, timedelta(seconds=state.federation.lifetime_seconds)
    for after, until, count, left in _windows(windows, now):
        window = window_text(after, None if until == windows[-1][0] else until)
        url = registrations_url(state.federation, statement_expires=window)
        if left:
            meaning = gettext("with up to %(span)s left") % {"span": span_text(left)}
            tone = "warning" if left <= lifetime / 4 else ""
            yield Point(count, span_text(left, short=True), meaning, url, tone)
        else:
            yield Point(count, gettext("Expired"), gettext("expired"), url, "danger")


def _keys(state: FederationState, now: datetime) -> Iterator[Point]:
    for after, until, count, left in _windows(state.tally.keys, now):
        url = registrations_url(state.federation, key_expires=window_text(after, until))
        if left:
            day = date_format(datetime.fromtimestamp(until, UTC), "j M")
            meaning = gettext("with a key that expires in the week to %(day)s") % {"day": day}
            weeks = round(left / timedelta(weeks=1))
            yield Point(count, str(weeks), meaning, url, "warning" if weeks <= 2 else "")
        else:
            yield Point(count, gettext("Expired"), gettext("with an expired key"), url, "danger")


def _windows(windows: Windows, now: datetime) -> Iterator[tuple[int | None, int, int, timedelta]]:
    """The bounds, the count, and the time left until the end, which is none once that is past."""
    after = None
    for until, count in windows:
        yield after, until, count, timedelta(seconds=max(until - int(now.timestamp()), 0))
        after = until
