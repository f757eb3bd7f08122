import json
import random

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given
from hypothesis import strategies as st

from federations.models import Registration
from federations.publishing.documents import Publisher
from federations.services import status_jobs
from federations.services.federations import federation_create, federation_delete
from federations.services.selections import keys_among, keys_pack, keys_unpack
from federations.services.status import REINSTATE, REVOKE, SUSPEND, registrations_reinstate
from federations.services.status_jobs import status_job_start, status_step
from tenants.access.models import Action
from tenants.audit.models import AuditEntry
from tenants.batches import batched
from tenants.jobs.models import Job
from tenants.jobs.runner import job_take, job_work
from tests.support.records import (
    browser_for,
    change_status,
    everything_stored,
    get,
    outcomes_of,
    person_with,
    register,
    register_many,
    revoke,
    submission,
    suspend,
    system,
)


@pytest.fixture
def rows(federation, monkeypatch):
    """Five active registrations, which a job takes two at a time."""
    monkeypatch.setattr(status_jobs, "BATCH_SIZE", 2)
    register_many(federation, 5)
    return list(federation.registrations.order_by("pk"))


@pytest.fixture
def suspended(rows):
    for registration in rows:
        suspend(registration)
    return rows


@pytest.fixture
def start(federation):
    def start(transition, *, actor=None, **lookups):
        return status_job_start(
            actor=actor or system(),
            federation=federation,
            transition=transition,
            matches=Registration.objects.filter(**lookups),
            reason="Incident",
        ).job

    return start


def finish(job):
    job_work(job_take(job.pk))
    job.refresh_from_db()
    assert (job.status, job.done, job.failures) == (Job.Status.DONE, job.total, 0)


def statuses(federation):
    """The first letter of each status, checked against what is published."""
    registrations = federation.registrations.order_by("pk")
    active = {each.identifier for each in registrations if each.status == "active"}
    assert set(get(federation, "/list").json()) == active
    return "".join(each.status[0] for each in registrations)


def reinstate(registration):
    change_status(registrations_reinstate, registration)


@pytest.mark.parametrize(("transition", "letter"), [(SUSPEND, "s"), (REVOKE, "r")])
def test_a_withdrawal_begins_at_once_and_goes_on_as_its_starter(
    federation, rows, start, transition, letter
):
    editor = person_with(Action.WRITE, federation)
    job = start(transition, actor=editor)
    assert (job.total, statuses(federation)) == (5, letter * 2 + "aaa")
    finish(job)
    assert statuses(federation) == letter * 5
    entries = AuditEntry.objects.filter(reason="Incident")
    assert [entry.subject for entry in entries] == [editor.subject] * 6


def test_a_job_covers_just_what_matched_in_its_federation_when_confirmed(
    actor, federation, rows, start
):
    elsewhere = register(federation_create(actor=actor, slug="test"), rows[4].identifier)
    revoke(rows[1])
    suspend(rows[2])
    job = start(SUSPEND, pk__gt=rows[0].pk)
    register(federation, "https://later.example")
    finish(job)
    assert (job.total, statuses(federation)) == (2, "arsssa")
    assert statuses(elsewhere.federation) == "a"


@pytest.mark.parametrize("transition", [SUSPEND, REINSTATE, REVOKE], ids=lambda each: each.verb)
def test_running_a_job_again_changes_nothing(actor, rows, start, transition):
    suspend(rows[0])
    job = start(transition)
    finish(job)
    before = everything_stored()
    for position in range(len(job.arguments["batches"])):
        job.cursor = position
        status_step(actor, job)
    assert everything_stored() == before


def test_reinstating_gives_way_to_later_decisions(federation, suspended, start):
    job = start(REINSTATE)
    reinstate(suspended[0])
    suspend(suspended[0])
    assert suspend(suspended[1]) == 0
    revoke(suspended[2])
    revoke(suspended[3])
    outcomes_of(federation, submission(suspended[3].identifier), readmit=True)
    finish(job)
    assert statuses(federation) == "ssrsa"


def test_a_suspension_made_while_the_job_signs_is_not_lifted(
    federation, suspended, start, monkeypatch
):
    job, sign = start(REINSTATE), Publisher.statement

    def overtaken(*arguments):
        monkeypatch.setattr(Publisher, "statement", sign)
        suspend(suspended[0])
        return sign(*arguments)

    monkeypatch.setattr(Publisher, "statement", overtaken)
    finish(job)
    assert statuses(federation) == "saaaa"


@pytest.mark.parametrize(("transition", "letter"), [(SUSPEND, "s"), (REVOKE, "r")])
def test_a_withdrawal_gives_way_to_later_decisions(federation, rows, start, transition, letter):
    job = start(transition)
    suspend(rows[2])
    reinstate(rows[2])
    revoke(rows[3])
    outcomes_of(federation, submission(rows[3].identifier), readmit=True)
    revoke(rows[4])
    finish(job)
    assert statuses(federation) == letter * 2 + "aar"


def test_a_new_revision_or_another_federations_decision_spares_nobody(
    actor, federation, rows, start
):
    job = start(REVOKE)
    outcomes_of(federation, submission(rows[2].identifier))
    suspend(rows[3])
    elsewhere = register(federation_create(actor=actor, slug="test"), rows[4].identifier)
    suspend(elsewhere)
    reinstate(elsewhere)
    finish(job)
    assert statuses(federation) == "rrrrr"


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize(("transition", "letter"), [(SUSPEND, "s"), (REVOKE, "r")])
def test_of_two_jobs_the_later_wins_whichever_runs_first(
    federation, suspended, start, transition, letter, order
):
    for job in order([start(REINSTATE), start(transition, pk__gt=suspended[0].pk)]):
        finish(job)
    assert statuses(federation) == "a" + letter * 4


def test_suspending_again_is_recorded_only_while_a_job_could_lift_it(suspended, start):
    finish(start(REINSTATE, pk=suspended[0].pk))
    before = everything_stored()
    suspend(suspended[1])
    assert everything_stored() == before


def test_a_job_needs_the_right_at_its_start_and_at_each_step(federation, rows, start):
    with pytest.raises(PermissionDenied):
        start(REINSTATE, actor=person_with(Action.READ, federation))
    editor = person_with(Action.WRITE, federation)
    job = start(SUSPEND, actor=editor)
    editor.subject.is_active = False
    editor.subject.save()
    job_work(job_take(job.pk))
    job.refresh_from_db()
    assert ("PermissionDenied" in job.last_error, statuses(federation)) == (True, "ssaaa")


def test_a_job_with_nothing_left_to_act_on_ends(actor, federation, rows, start):
    finish(start(REINSTATE))
    job = start(SUSPEND)
    federation_delete(actor=actor, federation=federation)
    job_work(job_take(job.pk))
    assert Job.objects.get(pk=job.pk).status == Job.Status.DONE


@pytest.mark.usefixtures("stopped_clock")
def test_a_step_takes_a_fixed_number_of_queries(actor, federation, start):
    def query_count(size):
        register_many(federation, size)
        finish(start(SUSPEND))
        job = start(REINSTATE)
        with CaptureQueriesContext(connection) as queries:
            status_step(actor, job)
        return len(queries)

    assert query_count(3) >= query_count(12)


@pytest.mark.parametrize(
    ("select_across", "news", "after"),
    [(0, "Suspended 3 entities", "aasss"), (1, "started to suspend 5 entities", "ssaaa")],
)
def test_in_the_admin_ticked_rows_change_at_once_and_all_matches_by_a_job(
    federation, rows, select_across, news, after
):
    sent = {
        "action": "suspend",
        "select_across": select_across,
        "_selected_action": [each.entity_id for each in rows[2:]],
        "federation": federation.pk,
        "reason": "Incident",
        "confirmed": "yes",
    }
    browser = browser_for(person_with(Action.WRITE, federation))
    page = browser.post("/admin/entities/entity/", sent, follow=True).text
    assert (news in page, statuses(federation)) == (True, after)
    links = [f'href="/admin/jobs/job/{job.pk}/change/"' in page for job in Job.objects.all()]
    assert links == [True] * select_across


@given(st.sets(st.integers(1, 2**62), min_size=1), st.sets(st.integers(1, 2**62)))
def test_packed_keys_come_back_exactly(keys, others):
    batches = [keys_pack(batch) for batch in batched(sorted(keys), 3)]
    assert [key for batch in batches for key in keys_unpack(batch)] == sorted(keys)
    assert keys_among({*others, max(keys)}, batches) == {*others & keys, max(keys)}


def test_a_million_scattered_keys_take_less_than_a_megabyte():
    keys = sorted(random.Random(0).sample(range(3_000_000), 1_000_000))
    assert len(json.dumps([keys_pack(batch) for batch in batched(keys, 500)])) < 1_000_000
