from datetime import timedelta
from functools import partial
from unittest.mock import ANY

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from federations.services.entities import entities_delete
from federations.services.federations import federation_create
from tenants.access.models import Action
from tenants.jobs.models import Job
from tenants.jobs.runner import job_take, job_work
from tests.support.records import (
    ISSUER,
    RP,
    fetch,
    get,
    person_with,
    register,
    register_many,
    revoke,
    script_for,
    suspend,
)

LIST = "/api/v1/registrations/"
OP = "https://op.example"


@pytest.fixture
def script(tenant):
    return script_for(person_with(Action.WRITE, tenant))


def post(script, path, **body):
    return script.post(f"{LIST}{path}", body, "application/json")


def listed(script, **filters):
    results = script.get(LIST, filters).json()["results"]
    return [(each["federation"], each["entity_id"]) for each in results]


def test_a_registration_is_read_at_its_url(script, federation):
    registration = register(federation, name="Library", organisation="University")
    (shown,) = script.get(LIST).json()["results"]
    assert shown == script.get(shown["url"]).json()
    assert shown == {
        "id": registration.uid,
        "url": f"{ISSUER}{LIST}{registration.uid}/",
        "federation": "edu",
        "entity_id": RP,
        "entity": registration.entity.uid,
        "name": "Library",
        "organisation": registration.entity.participant.uid,
        "revision": 1,
        "entity_types": ["openid_relying_party"],
        "intermediate": False,
        "status": "active",
        "published": True,
        "reason": "",
        "pending_review": None,
        "registered_at": ANY,
        "updated_at": ANY,
    }


def test_a_deleted_entity_stays_listed_as_revoked(actor, script, federation):
    registration = register(federation)
    revoke(registration)
    entities_delete(actor=actor, entities=[registration.entity])
    (shown,) = script.get(LIST).json()["results"]
    assert (shown["entity_id"], shown["status"]) == (RP, "revoked")
    assert all(shown[name] is None for name in ("entity", "organisation", "intermediate"))


def test_each_filter_narrows_the_list(actor, script, federation, time_machine):
    entity = register(federation, organisation="University").entity
    register(federation, OP, entity_types=["openid_provider"])
    time_machine.shift(timedelta(minutes=2))
    suspend(register(federation_create(actor=actor, slug="test")))
    recently = (timezone.now() - timedelta(minutes=1)).isoformat()
    found = partial(listed, script)
    assert found(federation="edu") == [("edu", OP), ("edu", RP)]
    assert found(status="suspended") == found(updated_after=recently) == [("test", RP)]
    assert found(entity_id=OP) == found(entity_type="openid_provider") == [("edu", OP)]
    assert found(entity=entity.uid) == [("test", RP), ("edu", RP)]
    assert found(organisation=entity.participant.uid, federation="edu") == [("edu", RP)]
    assert found(federation="nowhere") == found(entity_type="openid") == []


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("state=active", "There is no filter 'state'"),
        ("entity=", "entity: Give a value"),
        ("entity_id=+", "entity_id: Give a value"),
        ("status=active&status=revoked", "status: Give this filter once"),
        ("status=asleep", "status: Select a valid choice"),
        ("entity=%00", "entity: Null characters"),
        ("updated_after=yesterday", "updated_after: Enter a valid"),
        ("updated_after=0001-01-01T00:00:00%2B05:00", "updated_after: This time is out of range"),
    ],
)
def test_a_filter_that_cannot_be_followed_is_refused(script, query, cause):
    response = script.get(f"{LIST}?{query}")
    assert response.status_code == 400
    assert response.json()["detail"].startswith(cause)


def test_the_list_is_paged_in_a_fixed_number_of_queries(script, federation):
    for number in range(8):
        register(federation, f"https://{number}.example", organisation=f"Org {number}")

    def query_count(limit):
        with CaptureQueriesContext(connection) as queries:
            assert len(listed(script, limit=limit)) == limit
        return len(queries)

    assert query_count(2) >= query_count(8)
    following = script.get(LIST, {"limit": 5, "status": "active"}).json()["next"]
    assert len(script.get(following).json()["results"]) == 3


def test_a_script_takes_an_entity_through_its_life(script, federation):
    uid = register(federation).uid
    for verb, status, served in [
        ("suspend", "suspended", 404),
        ("suspend", "suspended", 404),
        ("reinstate", "active", 200),
        ("revoke", "revoked", 404),
    ]:
        shown = post(script, f"{uid}/{verb}/", reason=verb).json()
        assert (shown["status"], shown["reason"]) == (status, verb)
        assert fetch(federation).status_code == served
    assert post(script, f"{uid}/reinstate/").status_code == 409


def test_a_reader_sees_one_federation_and_a_member_one_entity_and_neither_decides(
    actor, federation
):
    own = register(federation)
    register(federation, OP)
    elsewhere = register(federation_create(actor=actor, slug="test"))
    reader = script_for(person_with(Action.READ, federation))
    member = script_for(person_with(Action.WRITE, own.entity))
    assert listed(reader) == [("edu", OP), ("edu", RP)]
    assert listed(member) == [("test", RP), ("edu", RP)]
    assert reader.get(elsewhere.url).status_code == 404
    assert {post(each, f"{own.uid}/suspend/").status_code for each in (reader, member)} == {403}
    assert post(reader, "bulk/", action="revoke", federation="edu", all=True).status_code == 403
    assert post(reader, "bulk/", action="revoke", federation="test", all=True).status_code == 400


def test_a_bulk_call_answers_with_a_job_for_the_matches(script, federation):
    register_many(federation, 3)
    register(federation, OP, entity_types=["openid_provider"])

    def run(action, **selection):
        response = post(script, "bulk/", action=action, federation="edu", **selection)
        job = Job.objects.latest("pk")
        assert response.status_code == 202
        assert response.json()["job"] == f"{ISSUER}/api/v1/jobs/{job.uid}/"
        job_work(job_take(job.pk))
        return response.json()["count"], len(get(federation, "/list").json())

    assert run("suspend", filter={"entity_type": "openid_relying_party"}) == (3, 1)
    assert run("revoke", filter={"organisation": "nobody"}) == (0, 1)
    assert run("reinstate", all=True) == (3, 4)


@pytest.mark.parametrize(
    ("query", "selection"),
    [
        ("", {}),
        ("", {"all": False}),
        ("", {"filter": {}}),
        ("", {"filter": None}),
        ("", {"filter": {"entity_id": ""}}),
        ("", {"filter": {"entity_id": " "}}),
        ("", {"filter": {"entity_id": None}}),
        ("", {"filter": {"entity_id": []}}),
        ("", {"filter": {"identifier": OP}}),
        ("", {"filter": {"limit": "1"}}),
        ("", {"filter": {"federation": "edu"}}),
        ("", {"filter": {"status": "asleep"}}),
        ("", {"filter": {"updated_after": "soon"}}),
        ("", {"all": True, "filter": {"entity_id": OP}}),
        ("", {"all": True, "filters": {"entity_id": OP}}),
        (f"?entity_id={OP}", {"all": True}),
    ],
    ids=str,
)
def test_a_slip_in_a_bulk_call_never_means_everything(script, federation, query, selection):
    register(federation)
    response = post(script, f"bulk/{query}", action="revoke", federation="edu", **selection)
    assert (response.status_code, fetch(federation).status_code) == (400, 200)
    assert not Job.objects.exists()
