"""Real threads, on whichever database the run uses."""

from functools import partial

import pytest
from django.core.exceptions import ValidationError

from entities.models import Entity, Revision
from federations.models import Document, Federation
from federations.services.federations import federation_create, federation_refresh
from participants.models import Participant
from tenants.access.services.credentials import sign_in_link_redeem
from tenants.jobs.runner import job_work
from tests.support.records import outcomes_of, register_many, submission, suspend
from tests.support.threads import at_once

pytestmark = pytest.mark.django_db(transaction=True)


def test_imports_of_one_file_at_once_register_each_row_once(actor, federation):
    test = federation_create(actor=actor, slug="test")
    rows = [
        submission(f"https://{n}.example", name="RP", organisation=f"{n % 7}") for n in range(80)
    ]
    runs = at_once(*(partial(outcomes_of, each, *rows) for each in (federation, federation, test)))
    results = sorted(outcome.result for outcomes in runs for outcome in outcomes)
    assert results == ["created"] * 160 + ["unchanged"] * 80
    assert (Entity.objects.count(), Revision.objects.count()) == (80, 80)
    assert (Participant.objects.count(), Document.objects.count()) == (7, 162)


def test_suspensions_hold_against_imports_and_refreshes(actor, federation):
    everyone = register_many(federation, 40)
    doomed = list(federation.registrations.filter(identifier__in=everyone[::2]))

    def keep_refreshing():
        for _ in range(5):
            job_work(federation_refresh(actor=actor, federation=federation, lease_job=True))

    at_once(
        keep_refreshing,
        lambda: register_many(federation, 40),
        lambda: [suspend(registration) for registration in doomed],
    )
    served = Document.objects.filter(kind="statement").values_list("subject", flat=True)
    assert set(served) == set(everyone[1::2])


def test_one_slug_created_twice_at_once_makes_one_federation(actor):
    def create():
        try:
            return federation_create(actor=actor, slug="edu").slug
        except ValidationError:
            return "refused"

    assert sorted(at_once(create, create)) == ["edu", "refused"]
    assert Federation.objects.count() == 1


def test_a_link_opened_several_times_at_once_signs_in_once(command):
    secret = command("login", "ada@example.org").out.rsplit("/", 1)[1]
    subjects = at_once(*[partial(sign_in_link_redeem, secret=secret)] * 4)
    assert sum(subject is not None for subject in subjects) == 1
