"""The mirror that the manual prints, against a federation that keeps changing."""

import random
import re
import threading

import pytest

from benchmarks.portal import CHECKOUT
from federations.endpoints import listing
from federations.models import Document
from federations.rollovers.services import key_compromise
from federations.services.status import registrations_reinstate
from tenants.jobs.runner import job_work
from tests.federations.test_extended_listing import ask
from tests.support.records import (
    change_status,
    outcomes_of,
    register,
    register_many,
    revoke,
    submission,
    suspend,
)
from tests.support.threads import at_once


def mirror_of(federation, *, limit, after_page=lambda: None):
    def get(query):
        page = ask(federation, limit=limit, **query).json()
        after_page()
        return page

    (code,) = re.findall(r"(?s)```python\n(.*?)```", (CHECKOUT / "docs/mirroring.md").read_text())
    exec(code, names := {})
    return names["Mirror"](get)


def served(federation):
    statements = federation.documents.filter(kind=Document.Kind.STATEMENT)
    return {each.subject: bytes(each.body).decode() for each in statements}


@pytest.mark.django_db(transaction=True)
def test_a_mirror_that_polls_during_imports_and_withdrawals_ends_with_our_state(
    federation, time_machine
):
    register_many(federation, 30)
    known = list(federation.registrations.order_by("pk"))
    dice, done, polls = random.Random(1), threading.Semaphore(0), []
    # Time passes between any two pages, and now and then the clock is set back.
    mirror = mirror_of(
        federation, limit=7, after_page=lambda: time_machine.shift(dice.choice([1, 2, 3, -2]))
    )

    def importing():
        for first in range(0, 40, 5):  # Each also brings new keys for five of the one before.
            rows = (submission(f"https://new{n}.example") for n in range(first, first + 10))
            outcomes_of(federation, *rows)

    def revoking():
        for registration in known[::-3]:
            revoke(registration)

    def suspending():
        for registration in known[::3]:
            suspend(registration)
        for registration in known[::6]:
            change_status(registrations_reinstate, registration)

    def writer(write):
        try:
            write()
        finally:
            done.release()

    def polling():
        for _ in writes:
            while not done.acquire(blocking=False):
                mirror.poll()
                polls.append(mirror.since)

    writes = (importing, revoking, suspending)
    mirror.poll()
    at_once(polling, *(lambda each=each: writer(each) for each in writes))
    mirror.poll()
    assert len(set(polls)) > 1
    assert len(mirror.statements) == 30 + 45 - 10 - 5
    assert mirror.statements == served(federation)


@pytest.mark.parametrize("few", [0, 100], ids=["walking", "by time"])
def test_a_change_behind_the_cursor_is_not_hidden_by_a_later_one_ahead(
    federation, time_machine, monkeypatch, few
):
    monkeypatch.setattr(listing, "FEW_CHANGES", few)
    behind, _, ahead = (register(federation, f"https://{name}.example") for name in "abc")
    waiting = [ahead, behind]

    def one_goes():
        time_machine.shift(5)
        if waiting:
            revoke(waiting.pop())

    mirror = mirror_of(federation, limit=1, after_page=one_goes)
    mirror.poll()
    assert behind.identifier in mirror.statements
    mirror.poll()
    assert list(mirror.statements) == ["https://b.example"]


@pytest.mark.parametrize("seconds", [0, -3600])
def test_a_change_in_the_same_second_or_by_an_earlier_clock_is_found(
    federation, time_machine, stopped_clock, seconds
):
    registration, mirror = register(federation), mirror_of(federation, limit=10)
    mirror.poll()
    assert mirror.statements
    time_machine.shift(seconds)
    suspend(registration)
    mirror.poll()
    assert mirror.statements == {}


def test_a_poll_replaces_what_a_compromised_key_signed(actor, federation, time_machine):
    register(federation, "https://old.example")
    time_machine.shift(5)
    register(federation)
    mirror = mirror_of(federation, limit=10)
    mirror.poll()
    before, kid = dict(mirror.statements), federation.key_ring.keys.get().kid
    job_work(key_compromise(actor=actor, federation=federation, kid=kid, lease_job=True))
    mirror.poll()
    assert mirror.statements == served(federation)
    assert not set(mirror.statements.values()) & set(before.values())
