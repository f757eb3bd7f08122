from datetime import timedelta

import pytest
from django.utils import timezone

from tenants.access.models import Action
from tenants.jobs import kinds, waking
from tenants.jobs.kinds import Advance
from tenants.jobs.models import Job
from tenants.jobs.runner import MAX_FAILURES, MAX_SETBACKS, job_take, job_work
from tenants.jobs.services import job_create
from tenants.jobs.tasks import job_continue
from tests.support.otto import holder_of
from tests.support.records import browser_for, person_with


@pytest.fixture
def steps(monkeypatch):
    """Registers a job of three steps, and lists the (subject, position) of each that ran."""
    ran = []

    def step(actor, job):
        position = job.cursor or 0
        if job.arguments.get("fail_at") == position:
            raise OSError("the disk is full")
        ran.append((actor.subject, position))
        return Advance(done=1, cursor=position + 1 if position < 2 else None)

    monkeypatch.setitem(kinds.steps, "count", step)
    return ran


def queue(actor, **arguments):
    return job_create(actor=actor, kind="count", title="Count", arguments=arguments, total=3)


def test_a_job_runs_once_as_the_actor_who_started_it(tenant, steps):
    editor = person_with(Action.WRITE, tenant)
    job = queue(editor)
    job_continue(tenant.pk, job.pk)
    job_continue(tenant.pk, job.pk)
    job.refresh_from_db()
    assert steps == [(editor.subject, 0), (editor.subject, 1), (editor.subject, 2)]
    assert (job.status, job.done, job.due_at) == (Job.Status.DONE, 3, None)


def test_a_job_goes_on_from_where_a_dead_worker_left_it(actor, steps, time_machine):
    job = queue(actor)
    job_work(job_take(job.pk), seconds=0)
    abandoned = job_take(job.pk)
    assert job_take(job.pk) is None

    time_machine.move_to(timezone.now() + timedelta(minutes=1))
    job_work(job_take(job.pk))
    assert [position for _, position in steps] == [0, 1, 2]

    job_work(abandoned)  # It wakes after all, and must not count its step again.
    job.refresh_from_db()
    assert (job.status, job.done) == (Job.Status.DONE, 3)


def test_a_failing_job_is_retried_after_a_pause_and_then_given_up(actor, steps, time_machine):
    job = queue(actor, fail_at=1)
    for _ in range(MAX_FAILURES):
        job_work(job_take(job.pk))
        assert job_take(job.pk) is None
        time_machine.move_to(timezone.now() + timedelta(hours=1))
    job.refresh_from_db()
    assert (job.status, job.done, job.last_error) == ("failed", 1, "OSError: the disk is full")
    assert job_take(job.pk) is None


def test_a_removed_subjects_job_does_not_run_as_the_system(tenant, steps):
    editor = person_with(Action.WRITE, tenant)
    job = queue(editor)
    editor.subject.delete()
    job_continue(tenant.pk, job.pk)
    assert steps == []


def test_a_task_cannot_reach_another_tenants_job(actor, other_tenant, steps):
    job_continue(other_tenant.pk, queue(actor).pk)
    assert steps == []


def test_a_lost_broker_does_not_fail_the_change(
    actor, monkeypatch, caplog, django_capture_on_commit_callbacks
):
    def refuse(*args, **kwargs):
        raise ConnectionError("the broker is away")

    monkeypatch.setattr(job_continue, "apply_async", refuse)
    monkeypatch.setattr(waking._Broker, "left_alone_until", 0)
    with django_capture_on_commit_callbacks(execute=True):
        job = queue(actor)
        queue(actor)
    assert caplog.text.count("the broker is away") == 1
    assert job_take(job.pk)


def test_its_starter_cancels_a_job_and_a_colleague_resumes_it(tenant, federation, steps):
    starter = person_with(Action.WRITE, federation)
    job = queue(starter)
    page = f"/admin/jobs/job/{job.pk}/change/"
    job_work(job_take(job.pk), seconds=0)
    assert browser_for(person_with(Action.WRITE, federation)).get(page).status_code == 404
    assert (
        browser_for(person_with(Action.READ, tenant)).post(page, {"control": "cancel"}).status_code
        == 403
    )
    browser_for(starter).post(page, {"control": "cancel"})
    assert job_take(job.pk) is None

    colleague = holder_of(Action.WRITE, tenant)
    assert colleague.ok("POST", f"{job.url}resume/")["status"] == "queued"
    job_work(job_take(job.pk))
    assert steps == [
        (starter.subject, 0),
        (colleague.actor.subject, 1),
        (colleague.actor.subject, 2),
    ]
    assert colleague.call("POST", f"{job.url}cancel/").status_code == 409


def test_failures_and_lost_workers_show_in_the_admin(actor, admin_client, steps, time_machine):
    job = queue(actor, fail_at=0)
    job_take(job.pk)
    time_machine.shift(60)
    job_work(job_take(job.pk))
    shown = admin_client.get(f"/admin/jobs/job/{job.pk}/change/").text
    assert all(text in shown for text in ("fell silent", "the disk is full", "tried again at"))


def test_a_job_that_kills_every_worker_is_given_up(actor, steps, time_machine):
    job, taken = queue(actor), 0
    while job_take(job.pk):
        taken += 1
        time_machine.shift(60)
    job.refresh_from_db()
    assert (taken, job.status) == (MAX_SETBACKS, "failed")
