from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from federations.checks.upkeep import findings_advance
from federations.incidents.barring import key_bar, key_unbar
from federations.incidents.scopes import Scope
from federations.incidents.services import Reinstatement, incident_declare, incident_reinstate
from federations.models import BarredKey, Document, StoredFinding
from federations.services import admission
from federations.services.federations import federation_update
from federations.services.review import request_approve
from federations.services.status import registrations_reinstate
from tenants.access.models import Action
from tenants.audit.selectors import history_of
from tenants.jobs.runner import job_work
from tenants.notices.models import Notice
from tests.support.jose import key_set
from tests.support.records import (
    change_status,
    everything_stored,
    fetch,
    outcomes_of,
    person_with,
    register,
    statement,
    submission,
    suspend,
)
from tests.support.review import change_send, mail_sent, rules_set, waiting
from tests.support.threads import at_once


def served():
    rows = Document.objects.filter(kind="statement").values_list("federation__slug", "subject")
    return {f"{slug} {subject.removeprefix('https://').split('.')[0]}" for slug, subject in rows}


def declare(actor, scope, **options):
    return incident_declare(actor=actor, scope=scope, **{"reason": "Leaked"} | options)


def reinstate(actor, incident):
    return incident_reinstate(actor=actor, incident=incident, reason="All clear")


def usable_until(incident):
    return incident.containments[0].copies_usable_until


@pytest.mark.parametrize(
    ("scope_of", "left"),
    [
        (lambda leak: Scope.of(leak.library), {"edu shop", "edu wiki"}),
        (lambda leak: Scope.of(leak.library.participant), {"edu shop"}),
        (lambda leak: Scope.of_key(leak.fingerprint), {"edu wiki"}),
    ],
    ids=["entity", "organisation", "key"],
)
def test_one_action_withdraws_all_in_scope_and_one_brings_it_back(
    operator, federation, leak, scope_of, left
):
    before = served()
    incident = declare(operator, scope_of(leak))
    assert served() == left
    assert fetch(federation, leak.library.identifier).status_code == 404
    assert reinstate(operator, incident) == Reinstatement(reinstated=len(before - left))
    assert served() == before


def test_it_acts_only_where_the_actor_may_write(federation, leak):
    scope, editor = Scope.of_key(leak.fingerprint), person_with(Action.WRITE, federation)
    outsiders = [person_with(Action.READ, federation), person_with(Action.ADMIN, leak.library)]
    before = everything_stored()
    for actor, options in [(editor, {"bar_key": True}), *((each, {}) for each in outsiders)]:
        with pytest.raises(PermissionDenied):
            declare(actor, scope, **options)
    assert everything_stored() == before
    declare(editor, scope)
    assert served() == {"staging library", "edu wiki"}
    assert not any("Staging" in notice.text for notice in Notice.objects.filter(topic="incident"))


def test_a_repeat_a_missing_reason_and_a_bar_without_a_key_are_refused(operator, leak):
    declare(operator, Scope.of(leak.library))
    before = everything_stored()
    for record, options, cause in [
        (leak.library, {}, "Nothing of this is active"),
        (leak.shop, {"reason": " "}, "Give a reason"),
        (leak.shop, {"bar_key": True}, "about a key"),
    ]:
        with pytest.raises(ValidationError, match=cause):
            declare(operator, Scope.of(record), **options)
    assert everything_stored() == before


def test_each_organisation_gets_one_mail_about_its_own_services(operator, leak):
    administrator = person_with(Action.ADMIN, leak.shop.participant).subject.email
    mail_sent()
    declare(operator, Scope.of_key(leak.fingerprint), reason="Seen in <R&D>", bar_key=True)
    north, south = (each for each in mail_sent() if "Security incident" in each.subject)
    assert (north.to, south.to) == (["cert@north.example"], [administrator])
    assert north.body.count("https://library.example") == 1
    assert all(text in north.body for text in ("<R&D>", leak.fingerprint, "barred", "Staging"))
    assert "Shop" not in north.body
    assert "Staging" not in south.body

    declare(operator, Scope.of(leak.wiki), mail=False)
    assert Notice.objects.filter(topic="incident").count() == 2


@pytest.mark.usefixtures("stopped_clock")
def test_many_holders_take_no_more_queries_than_a_few(operator, federation):
    def queries_for(count):
        keys = key_set()
        rows = [
            submission(f"https://{count}-{n}.example", jwks=keys, organisation=f"Org {n}")
            for n in range(count)
        ]
        outcomes_of(federation, *rows)
        scope = Scope.of_key(keys["keys"][0]["kid"])
        with CaptureQueriesContext(connection) as queries:
            assert declare(operator, scope, bar_key=True).suspended == count
        return len(queries)

    assert queries_for(150) <= queries_for(2) + 1
    assert served() == set()


def test_copies_last_until_the_exp_that_was_served(actor, federation, leak, time_machine):
    expiry = datetime.fromtimestamp(statement(federation, leak.shop.identifier)["exp"], UTC)
    time_machine.shift(timedelta(hours=2))
    federation_update(actor=actor, federation=federation, lifetime_seconds=60)
    assert usable_until(declare(actor, Scope.of(leak.shop))) == expiry


def test_copies_outlive_a_statement_that_was_signed_anew_for_less_time(
    actor, federation, leak, time_machine
):
    expiry = datetime.fromtimestamp(statement(federation, leak.shop.identifier)["exp"], UTC)
    update = federation_update(
        actor=actor, federation=federation, lifetime_seconds=60, lease_job=True
    )
    job_work(update.job)
    time_machine.shift(5)
    newcomer = register(federation).entity
    assert expiry <= usable_until(declare(actor, Scope.of(leak.shop))) < expiry + timedelta(hours=1)
    assert usable_until(declare(actor, Scope.of(newcomer))) <= timezone.now() + timedelta(minutes=1)


def test_a_key_that_was_just_replaced_is_still_vouched_for_by_copies(actor, federation):
    old = key_set()
    change_send(actor, register(federation, jwks=old).entity, federation, jwks=key_set())
    incident = declare(actor, Scope.of_key(old["keys"][0]["kid"]), bar_key=True)
    assert incident.suspended == 0
    assert usable_until(incident) > timezone.now() + timedelta(hours=23)


def test_a_bar_stops_an_approval_that_was_already_signing(operator, federation, monkeypatch):
    keys, sign = key_set(), admission._statements_sign

    def bar_meanwhile(*arguments):
        monkeypatch.setattr(admission, "_statements_sign", sign)
        declare(operator, Scope.of_key(keys["keys"][0]["kid"]), bar_key=True)
        return sign(*arguments)

    monkeypatch.setattr(admission, "_statements_sign", bar_meanwhile)
    with pytest.raises(ValidationError, match="barred"):
        register(federation, jwks=keys)
    assert served() == set()


@pytest.mark.django_db(transaction=True)
def test_no_holder_slips_past_an_incident_that_runs_beside_approvals(operator, federation):
    keys = key_set()
    rows = [submission(f"https://rp{n}.example", jwks=keys) for n in range(12)]
    at_once(
        lambda: [outcomes_of(federation, row) for row in rows[:6]],
        lambda: [outcomes_of(federation, row) for row in rows[6:]],
        lambda: declare(operator, Scope.of_key(keys["keys"][0]["kid"]), bar_key=True),
    )
    assert served() == set()


def test_a_holder_comes_back_only_with_another_key(actor, federation, leak):
    incident = declare(actor, Scope.of_key(leak.fingerprint), bar_key=True)
    change_send(actor, leak.shop, federation, jwks=key_set())
    assert reinstate(actor, incident) == Reinstatement(reinstated=1, holding_barred_key=2)
    assert served() == {"edu shop", "edu wiki"}


def test_under_four_eyes_suspending_is_at_once_and_reinstating_waits(
    operator, tenant, federation, leak
):
    rules_set(federation, four_eyes=True)
    incident = declare(operator, Scope.of(leak.shop))
    assert reinstate(operator, incident) == Reinstatement(awaiting_review=1)
    assert "edu shop" not in served()
    request_approve(actor=person_with(Action.WRITE, tenant), request=waiting().get())
    assert "edu shop" in served()


def test_an_incident_overrules_a_waiting_reinstatement(operator, federation, leak):
    rules_set(federation, four_eyes=True)
    reinstate(operator, declare(operator, Scope.of(leak.shop)))
    declare(operator, Scope.of_key(leak.fingerprint))
    assert not waiting().exists()


def test_reinstating_lifts_no_other_suspension(actor, federation, leak):
    suspend(leak.wiki.registrations.get(), "Unpaid")
    north = declare(actor, Scope.of(leak.library.participant))
    staged = leak.library.registrations.get(federation=leak.staging)
    change_status(registrations_reinstate, staged)
    suspend(staged, "Another matter")
    declare(person_with(Action.WRITE, federation), Scope.of_key(leak.fingerprint))
    assert reinstate(actor, north) == Reinstatement()
    assert served() == set()


def test_a_bar_alone_withdraws_nothing_and_marks_the_holders(operator, leak):
    while findings_advance():
        pass
    key = key_bar(actor=operator, fingerprint=leak.fingerprint, reason="Leaked")
    while findings_advance():
        pass
    assert (len(served()), StoredFinding.objects.filter(code="key_barred").count()) == (4, 3)
    assert key_unbar(actor=operator, key=key, reason="Mistake")
    while findings_advance():
        pass
    assert not StoredFinding.objects.filter(code="key_barred").exists()
    assert [each.action for each in history_of(key)] == ["key.unbarred", "key.barred"]


def test_unbarring_takes_two_people_if_any_federation_has_four_eyes(operator, tenant, leak):
    rules_set(leak.staging, four_eyes=True)
    colleague = person_with(Action.WRITE, tenant)
    key = key_bar(actor=operator, fingerprint=leak.fingerprint, reason="Leaked")
    assert not key_unbar(actor=operator, key=key, reason="Mistake")
    with pytest.raises(PermissionDenied, match="another person"):
        key_unbar(actor=operator, key=key, reason="Really")
    key_bar(actor=colleague, fingerprint=leak.fingerprint, reason="No mistake")
    assert not key_unbar(actor=colleague, key=key, reason="On second thoughts")
    assert key_unbar(actor=operator, key=key, reason="Agreed")
    assert not BarredKey.objects.exists()
