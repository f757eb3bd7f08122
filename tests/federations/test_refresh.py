import time

import pytest
from django.core.exceptions import ValidationError

from federations.models import Document
from federations.publishing import refresh
from federations.publishing.documents import Publisher
from federations.publishing.refresh import CLAIM_SECONDS, due_documents_refresh
from federations.services.federations import federation_refresh, federation_update
from federations.services.status import registrations_reinstate
from federations.tasks import documents_refresh, documents_sweep
from tenants.jobs.runner import job_take, job_work
from tenants.jobs.tasks import job_assist, job_continue, jobs_sweep
from tests.support.jose import key_set
from tests.support.records import (
    change_status,
    fetch,
    get,
    register,
    register_many,
    revoke,
    statement,
    suspend,
)
from tests.support.servers import WELL_KNOWN

DAY = 86400


@pytest.fixture
def run_sweep(monkeypatch, django_capture_on_commit_callbacks):
    """Runs a sweep, and in this process the tasks that it wakes."""
    for task in (documents_refresh, job_continue):
        monkeypatch.setattr(task, "apply_async", lambda args, task=task, **options: task(*args))

    def run(sweep):
        with django_capture_on_commit_callbacks(execute=True):
            sweep()

    return run


@pytest.fixture
def while_signing(monkeypatch):
    """Lets another writer commit between the next statement's signing and its storing."""

    def arrange(interruption):
        sign = Publisher._statement

        def sign_and_interrupt(*args, **link):
            document = sign(*args, **link)
            monkeypatch.setattr(Publisher, "_statement", sign)
            interruption()
            return document

        monkeypatch.setattr(Publisher, "_statement", sign_and_interrupt)

    return arrange


def test_refreshes_are_spread_around_half_the_lifetime(federation, run_sweep, time_machine):
    register_many(federation, 200)
    started = time.time()

    def renewed_by(fraction):
        time_machine.move_to(started + fraction * DAY)
        run_sweep(documents_sweep)
        return Document.objects.filter(issued_at__gt=started).count()

    assert renewed_by(0.39) == 0
    assert 50 < renewed_by(0.5) < 150
    assert renewed_by(0.61) == 201


def test_after_downtime_all_is_renewed_and_the_configuration_first(
    federation, monkeypatch, time_machine
):
    monkeypatch.setattr(refresh, "BATCH_SIZE", 2)
    everyone = register_many(federation, 9)
    Document.objects.filter(subject="").update(refresh_at=time.time() + DAY)
    time_machine.shift(30 * DAY)
    due_documents_refresh(federation)
    assert get(federation, WELL_KNOWN).status_code == 200
    while due_documents_refresh(federation):
        pass
    assert all(statement(federation, each)["exp"] > time.time() for each in everyone)


def test_what_a_dead_worker_claimed_comes_due_again(federation, while_signing, time_machine):
    register(federation)
    time_machine.shift(DAY)
    while_signing(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        due_documents_refresh(federation)
    assert due_documents_refresh(federation) == 0
    time_machine.shift(CLAIM_SECONDS)
    assert due_documents_refresh(federation) == 2
    assert fetch(federation).status_code == 200


@pytest.mark.parametrize("withdraw", [suspend, revoke])
def test_a_refresh_never_brings_back_a_withdrawn_entity(
    federation, while_signing, time_machine, withdraw
):
    registration = register(federation)
    time_machine.shift(DAY)
    while_signing(lambda: withdraw(registration))
    due_documents_refresh(federation)
    assert fetch(federation).status_code == 404


def test_a_refresh_never_brings_back_a_replaced_key(federation, while_signing, time_machine):
    register(federation)
    keys = key_set()
    time_machine.shift(DAY)
    while_signing(lambda: register(federation, jwks=keys))
    due_documents_refresh(federation)
    assert statement(federation)["jwks"] == keys


def test_an_update_never_undoes_a_suspension_that_overtook_it(federation, while_signing):
    registration = register(federation)
    while_signing(lambda: suspend(registration))
    assert register(federation).status == "suspended"
    assert fetch(federation).status_code == 404


def test_reinstating_never_undoes_a_revocation_that_overtook_it(federation, while_signing):
    registration = register(federation)
    suspend(registration)
    while_signing(lambda: revoke(registration))
    with pytest.raises(ValidationError, match="is revoked"):
        change_status(registrations_reinstate, registration)
    assert fetch(federation).status_code == 404


def test_nothing_signed_from_old_settings_is_stored(actor, federation, while_signing):
    while_signing(
        lambda: federation_update(actor=actor, federation=federation, lifetime_seconds=60)
    )
    register(federation)
    claims = statement(federation)
    assert claims["exp"] - claims["iat"] == 60


def test_the_command_signs_everything_anew(command, federation, monkeypatch, time_machine):
    monkeypatch.setattr(refresh, "BATCH_SIZE", 2)
    register_many(federation, 4)
    suspend(register(federation))
    started = time.time()
    time_machine.shift(10)
    result = command("refresh", "--federation", "edu")
    assert result.out == "Signed the configuration and 4 statements of edu"
    assert [each.issued_at > started for each in Document.objects.all()] == [True] * 5


def test_the_sweep_finds_a_job_whose_message_was_lost(actor, federation, run_sweep):
    register(federation)
    before = fetch(federation).content
    job = federation_refresh(actor=actor, federation=federation)
    run_sweep(jobs_sweep)
    job.refresh_from_db()
    assert (job.status, job.done, job.total) == ("done", 1, 1)
    assert fetch(federation).content != before


def test_a_second_worker_shares_the_signing_of_everything(actor, tenant, federation, monkeypatch):
    monkeypatch.setattr(refresh, "PART_SIZE", 2)
    register_many(federation, 5)
    Document.objects.update(issued_at=0)
    job = federation_refresh(actor=actor, federation=federation)
    job_work(job_take(job.pk), seconds=0)
    job_assist(tenant.pk, job.pk)
    assert not Document.objects.filter(issued_at=0).exists()
    job_work(job := job_take(job.pk))
    assert (job.status, job.done, job.total) == ("done", 5, 5)
