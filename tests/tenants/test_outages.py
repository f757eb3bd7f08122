import errno
from datetime import timedelta

import pytest
from django.db import DatabaseError, OperationalError, connection, transaction
from django.utils import timezone

from tenants.jobs import kinds
from tenants.jobs.kinds import Advance
from tenants.jobs.runner import MAX_FAILURES, job_take, job_work
from tenants.jobs.services import job_create
from tenants.keys.hsm import KeyUnavailable
from tenants.outages import is_outage


@pytest.mark.parametrize(
    "outage",
    [KeyUnavailable("The HSM failed."), OperationalError("gone"), OSError(errno.ENOSPC, "full")],
    ids=repr,
)
def test_a_job_outlasts_any_outage(actor, outage, monkeypatch, time_machine):
    outages = [outage] * 2 * MAX_FAILURES

    def step(actor, job):
        if outages:
            raise outages.pop()
        return Advance(done=1)

    monkeypatch.setitem(kinds.steps, "wait", step)
    job = job_create(actor=actor, kind="wait", title="Wait", arguments={}, total=1)
    while taken := job_take(job.pk):
        job_work(taken)
        time_machine.move_to(timezone.now() + timedelta(seconds=11))
    job.refresh_from_db()
    assert (job.status, job.failures) == ("done", 0)


def test_a_query_that_can_never_succeed_is_no_outage(db):
    columns = ", ".join(["1"] * 3000)
    with pytest.raises(DatabaseError) as caught, transaction.atomic():
        connection.cursor().execute(f"SELECT {columns}")
    assert isinstance(caught.value, OperationalError)
    assert not is_outage(caught.value)
