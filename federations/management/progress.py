"""Shows a job's progress on standard error, and helps to do it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from tenants.commands import TenantCommand
from tenants.jobs.models import Job
from tenants.jobs.runner import job_take, job_work

_POLL_SECONDS = 0.2
_LOG_SECONDS = 2

Show = Callable[[Job], None]


def job_see_through(job: Job, show: Show) -> None:
    """Run a leased job here, so that a command needs no worker. Workers may take parts of it.

    Returns once the job has ended, or pauses after a failure or for an outage.
    """
    job_work(job, on_step=show)
    while True:
        job.refresh_from_db()
        if job.ended_at or job.is_pausing:
            return
        show(job)
        if taken := job_take(job.pk):
            job_work(taken, on_step=show)
        else:
            time.sleep(_POLL_SECONDS)


@contextmanager
def progress_shown(command: TenantCommand, label: Callable[[], str]) -> Iterator[Show]:
    """A bar on a terminal, and elsewhere a line now and then."""
    if command.stderr.isatty():
        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(label()), total=None)
            yield lambda job: bar.update(
                task, description=escape(label()), completed=job.done, total=job.total or None
            )
        return
    logged_at = time.monotonic()

    def log(job: Job) -> None:
        nonlocal logged_at
        if job.total and time.monotonic() - logged_at >= _LOG_SECONDS:
            logged_at = time.monotonic()
            command.progress(f"{label()}: {job.done / job.total:.0%}")

    yield log
