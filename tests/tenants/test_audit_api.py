from dataclasses import replace
from datetime import timedelta
from functools import partial
from unittest.mock import ANY

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from tenants.access.models import Action, Route
from tenants.audit.services import audit_record
from tests.support.records import browser_for, person_with, script_for

LOG = "/api/v1/audit/"


@pytest.fixture
def script(tenant):
    return script_for(person_with(Action.ADMIN, tenant))


def entries(script, **filters):
    return script.get(LOG, filters).json()["results"]


def test_an_entry_names_people_until_they_are_removed(script, federation):
    author, other = person_with(), person_with().subject
    audit_record(
        actor=author, action="a.b", target=other, within=federation, reason="Why", roles=["x"]
    )
    expected = {
        "at": ANY,
        "action": "a.b",
        "target": other.resource,
        "target_label": other.name,
        "within": federation.resource,
        "within_label": "Education",
        "actor": author.subject.name,
        "subject": author.subject.uid,
        "acting_subject": None,
        "route": "admin",
        "level": 1,
        "reason": "Why",
        "details": {"roles": ["x"]},
    }
    assert entries(script, action="a.b") == [expected]
    author.subject.delete()
    assert entries(script, action="a.b") == [
        expected | {"actor": "A removed subject", "subject": None}
    ]


def test_each_filter_narrows_the_log(script, tenant, federation, time_machine):
    ada, bob = replace(person_with(), route=Route.PORTAL), person_with()
    time_machine.move_to(timezone.now() + timedelta(minutes=1), tick=False)
    first = timezone.now().isoformat()
    audit_record(actor=ada, action="a.first", target=tenant, within=bob.subject)
    time_machine.shift(60)
    second = timezone.now().isoformat()
    as_bob = replace(bob, acting_subject=ada.subject)
    audit_record(actor=as_bob, action="a.second", target=federation)

    def actions(**filters):
        return [entry["action"] for entry in entries(script, **filters)]

    recent = partial(actions, since=first)
    assert recent() == actions(subject=ada.subject.uid) == ["a.second", "a.first"]
    assert recent(until=second) == actions(route="portal") == ["a.first"]
    assert recent(within=bob.subject.resource) == ["a.first"]
    assert recent(target=federation.resource) == actions(subject=bob.subject.uid) == ["a.second"]
    assert script.get(LOG, {"after": first}).status_code == 400


@pytest.mark.parametrize("action", [Action.READ, Action.ADMIN])
def test_a_token_sees_what_the_admins_log_shows(actor, tenant, federation, action):
    person = person_with(action, tenant)
    script, browser = script_for(person), browser_for(person)
    audit_record(actor=actor, action="deployment.secret", target=tenant)
    shown = browser.get("/admin/audit/auditentry/").context["cl"].result_list
    actions = [entry["action"] for entry in entries(script)]
    assert actions == [entry.action for entry in shown]
    assert "deployment.secret" not in actions
    assert ("token.created" in actions) == (action == Action.ADMIN)


def test_the_log_needs_read_on_the_tenant(federation):
    assert script_for(person_with(Action.ADMIN, federation)).get(LOG).status_code == 403


def test_a_page_takes_a_fixed_number_of_queries(script):
    for person in [person_with() for _ in range(8)]:
        audit_record(actor=person, action="a.b", target=person.subject)

    def query_count(limit):
        with CaptureQueriesContext(connection) as queries:
            assert len(entries(script, limit=limit)) == limit
        return len(queries)

    assert query_count(2) >= query_count(8)
