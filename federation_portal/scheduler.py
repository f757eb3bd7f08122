"""Celery's scheduler, on a clock that cannot jump."""

import time
from datetime import UTC, datetime, timedelta
from typing import Any, cast

from celery import beat

_ORIGIN = datetime.now(UTC) - timedelta(seconds=time.monotonic())


def steady_now() -> datetime:
    return _ORIGIN + timedelta(seconds=time.monotonic())


class Scheduler(beat.Scheduler):
    """Celery's own would sleep through the time by which the clock is set back.

    The sweeps need no memory of their last run, so there is no schedule file to damage.
    """

    def setup_schedule(self) -> None:
        super().setup_schedule()
        for entry in self.schedule.values():
            cast(Any, entry.schedule).nowfun = steady_now
            entry.last_run_at = steady_now()
