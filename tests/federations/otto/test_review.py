"""A member's change waits, by every route, and nothing else is published with an approval."""

import pytest

from entities.models import Entity
from federations.models import ChangeRequest
from federations.services.federations import federation_create
from participants.services import participant_create
from tenants.access.models import Action
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.otto import holder_of, uid
from tests.support.records import (
    ISSUER,
    RP,
    fetch,
    outcomes_of,
    register,
    revoke,
    statement,
    submission,
    suspend,
)

NEXT_KEYS = key_set()


@pytest.fixture
def university(actor):
    return participant_create(actor=actor, name="University")


@pytest.fixture
def member(university):
    return holder_of(Action.WRITE, university)


@pytest.fixture
def operator(federation):
    return holder_of(Action.WRITE, federation)


@pytest.fixture
def live(otto, university, edu):
    return otto.service(operatedBy=university.uid, federatedBy=edu)


def decide(client, url, verb, **body):
    return client.call("POST", f"{url}{verb}/", body)


LINK_CALLS = [
    lambda f, e: ("POST", f"{f}/entity/{uid(e)}"),
    lambda f, e: ("POST", f"{e}/federation/{uid(f)}"),
    lambda f, e: ("PUT", e, {"federatedBy": f}),
    lambda f, e: ("PUT", f, {"federates": e}),
    lambda f, e: ("PATCH", e, {"op": "add", "path": "federatedBy", "value": f}),
    lambda f, e: ("PATCH", f, {"op": "add", "path": "federates", "value": e}),
]


@pytest.mark.parametrize("call", LINK_CALLS)
def test_a_members_link_waits_by_every_route(member, operator, university, federation, edu, call):
    entity = member.service(operatedBy=university.uid)
    url = member.ok(*call(edu, entity))["pendingReview"]
    assert member.ok(*call(edu, entity))["pendingReview"] == url
    assert (member.get(url)["status"], fetch(federation).status_code) == ("pending", 404)
    shown = operator.get(entity)
    assert shown["federatedBy"] == operator.get(edu)["federates"] == []
    assert shown["registrations"] == [
        {"federation": edu, "status": "pending", "pendingReview": url}
    ]

    assert decide(member, url, "approve").status_code == 403
    assert decide(operator, url, "approve").json()["status"] == "approved"
    assert statement(federation)["sub"] == RP
    assert member.ok(*call(edu, entity)) is None


def test_creating_with_a_link_waits_and_creating_inside_is_refused(
    member, university, federation, edu
):
    body = {"name": "RP", "registeredBy": ISSUER, "operatedBy": university.uid}
    body |= {"entityId": RP, "jwks": key_set()}
    assert member.refused("POST", edu, body)[0] == 403
    assert member.ok("POST", "entity", body | {"federatedBy": edu})["pendingReview"]
    assert fetch(federation).status_code == 404


def test_a_membership_waits(member, operator, university, edu):
    url = member.ok("POST", f"participant/{university.uid}/federation/{uid(edu)}")["pendingReview"]
    assert (operator.get(edu)["member"], member.refused("GET", edu)[0]) == ([], 403)
    assert operator.get(f"participant/{university.uid}")["name"] == "University"
    decide(operator, url, "approve")
    assert len(member.get(edu)["member"]) == 1
    member.ok("PUT", f"participant/{university.uid}", {"memberOf": []})
    assert operator.get(edu)["member"] == []


@pytest.mark.parametrize(
    "change",
    [
        {"jwks": NEXT_KEYS},
        {"jwks": None},
        {"entityId": "https://bank.example"},
        {"entityTypes": ["openid_provider"]},
        {"openidMetadata": {RELYING_PARTY: {"client_name": "Bank"}}},
        {"intermediate": True},
    ],
)
def test_a_members_change_waits_and_is_not_shown_as_approved(
    member, operator, federation, live, change
):
    served, shown = fetch(federation).content, member.get(live)
    url = member.ok("PUT", live, change | {"description": "At once"})["pendingReview"]
    shown["registrations"][0]["pendingReview"] = url
    assert (fetch(federation).content, operator.get(live)) == (
        served,
        shown | {"description": "At once"},
    )
    decide(operator, url, "approve")
    assert {name: member.get(live).get(name) for name in change} == change


def test_an_operators_change_approves_nothing_that_a_member_proposed(
    otto, member, federation, live
):
    approved = statement(federation)["jwks"]
    first = member.ok("PUT", live, {"jwks": NEXT_KEYS})["pendingReview"]
    otto.ok("PUT", live, otto.get(live) | {"entityTypes": ["openid_provider"]})
    register(federation, jwks=None, entity_types=None, intermediate=True)
    assert statement(federation)["jwks"] == approved

    assert decide(otto, first, "approve").status_code == 409
    latest = member.get(member.get(member.get(first)["superseded_by"])["superseded_by"])
    assert ChangeRequest.objects.get(uid=latest["id"]).subject == member.actor.subject
    decide(otto, latest["url"], "approve")
    claims = statement(federation)
    assert claims["jwks"] == NEXT_KEYS
    assert claims["constraints"] == {"allowed_entity_types": ["openid_provider"]}


def test_another_federation_is_given_the_approved_keys(otto, actor, member, federation, live):
    member.ok("PUT", live, {"jwks": NEXT_KEYS})
    by_import, by_link = (federation_create(actor=actor, slug=slug) for slug in ("a", "b"))
    register(by_import, jwks=None)
    otto.ok("POST", f"{live}/federation/{by_link.uid}")
    assert (
        statement(by_import)["jwks"] == statement(by_link)["jwks"] == statement(federation)["jwks"]
    )


def test_each_federation_approves_on_its_own(otto, actor, member, operator, federation, live):
    test = federation_create(actor=actor, slug="test")
    otto.ok("POST", f"{live}/federation/{test.uid}")
    urls = member.ok("PUT", live, {"jwks": NEXT_KEYS})["changeRequests"]
    assert sorted(decide(operator, url, "approve").status_code for url in urls) == [200, 404]
    assert statement(federation)["jwks"] == NEXT_KEYS != statement(test)["jwks"]
    assert len(operator.get(live)["registrations"]) == 1


def test_a_second_change_supersedes_the_first_and_keeps_it(member, operator, federation, live):
    first = member.ok("PUT", live, {"jwks": NEXT_KEYS})["pendingReview"]
    second = member.ok("PUT", live, {"intermediate": True})["pendingReview"]
    assert decide(operator, first, "approve").status_code == 409
    assert member.get(first)["superseded_by"] == second
    proposed = member.get(second)["proposed"]
    assert (proposed["jwks"], proposed["intermediate"]) == (NEXT_KEYS, True)


def test_a_rejected_change_does_not_ride_along_with_the_next(member, operator, federation, live):
    url = member.ok("PUT", live, {"jwks": NEXT_KEYS})["pendingReview"]
    decide(operator, url, "reject", comment="Whose key is this?")
    assert (member.get(url)["status"], member.get(url)["comment"]) == (
        "rejected",
        "Whose key is this?",
    )
    url = member.ok("PUT", live, {"intermediate": True})["pendingReview"]
    assert member.get(url)["proposed"]["jwks"] == statement(federation)["jwks"]


@pytest.mark.parametrize("way", ["withdraw", "old keys", "unlink", "revoke"])
def test_a_request_that_was_taken_back_cannot_be_approved(
    member, operator, federation, edu, live, way
):
    url = member.ok("PUT", live, {"jwks": NEXT_KEYS})["pendingReview"]
    if way == "withdraw":
        assert decide(operator, url, "withdraw").status_code == 403
        decide(member, url, "withdraw")
    elif way == "old keys":
        assert member.ok("PUT", live, {"jwks": statement(federation)["jwks"]}) is None
    elif way == "unlink":
        member.ok("DELETE", f"{edu}/entity/{uid(live)}")
    else:
        revoke(federation.registrations.get())
    assert (member.get(url)["status"], decide(operator, url, "approve").status_code) == (
        "withdrawn",
        409,
    )


def test_removing_a_link_that_waits_takes_it_back(member, university, edu):
    entity = member.service(operatedBy=university.uid, federatedBy=edu)
    member.ok("PATCH", entity, {"op": "remove", "path": f"/federatedBy/{uid(edu)}"})
    assert member.get(entity)["registrations"] == []


@pytest.mark.parametrize("link", ["federates", "member"])
def test_a_link_is_taken_back_from_a_federation_that_may_not_be_read(member, university, edu, link):
    own = university.uid if link == "member" else uid(member.service(operatedBy=university.uid))
    url = member.ok("PATCH", edu, {"op": "add", "path": link, "value": own})["pendingReview"]
    member.ok("PATCH", edu, {"op": "remove", "path": f"/{link}/{own}"})
    assert member.get(url)["status"] == "withdrawn"


def test_an_older_request_does_not_lift_a_suspension(member, operator, federation, live):
    url = member.ok("PUT", live, {"jwks": NEXT_KEYS})["pendingReview"]
    suspend(federation.registrations.get())
    assert decide(operator, url, "approve").status_code == 200
    assert fetch(federation).status_code == 404


def test_an_operators_link_fulfils_the_request(member, operator, university, federation, edu):
    entity = member.service(operatedBy=university.uid, federatedBy=edu)
    operator.ok("POST", f"{edu}/entity/{uid(entity)}")
    assert (ChangeRequest.objects.get().status, statement(federation)["sub"]) == ("approved", RP)


def test_a_members_word_reserves_no_identifier(member, operator, university, federation, edu):
    squatter = member.service(
        name="Mine", jwks=NEXT_KEYS, operatedBy=university.uid, federatedBy=edu
    )
    assert member.get(f"entity?identifier={RP}")["entity"] == [squatter]
    assert register(federation, organisation="Bank").entity.participant.name == "Bank"
    refusal = decide(operator, ChangeRequest.objects.get().url, "approve")
    assert (refusal.status_code, ChangeRequest.objects.get().status) == (409, "pending")
    assert statement(federation)["jwks"] != NEXT_KEYS


def test_requests_are_listed_to_both_sides_alone(actor, member, operator, live):
    url = member.ok("PUT", live, {"jwks": NEXT_KEYS})["pendingReview"]
    stranger = holder_of(Action.ADMIN, participant_create(actor=actor, name="Other"))
    listing = f"{ISSUER}/api/v1/change-requests/?status=pending&federation=edu"
    assert [len(each.get(listing)["results"]) for each in (member, operator, stranger)] == [1, 1, 0]
    assert stranger.call("GET", url).status_code == 404


@pytest.fixture
def rejected(member, operator, federation, live):
    """The member's keys and rank were refused. Gives the keys that stay approved."""
    url = member.ok("PUT", live, {"jwks": NEXT_KEYS, "intermediate": True})["pendingReview"]
    decide(operator, url, "reject")
    return statement(federation)["jwks"]


def test_a_rejected_change_reaches_no_other_federation(actor, member, live, rejected):
    second = federation_create(actor=actor, slug="second")
    member.ok("POST", f"{live}/federation/{second.uid}")
    reviewer = holder_of(Action.WRITE, second)
    assert reviewer.get(live)["jwks"] == rejected
    reviewer.ok("POST", f"federations/{second.uid}/entity/{uid(live)}")
    assert statement(second)["jwks"] == rejected


def test_a_rejected_change_does_not_return_by_relinking_or_the_admin(
    otto, submit, federation, edu, live, rejected
):
    otto.ok("DELETE", f"{edu}/entity/{uid(live)}")
    otto.ok("POST", f"{edu}/entity/{uid(live)}")
    page = f"/admin/entities/entity/{Entity.objects.get().pk}/change/"
    submit(page, entity_types=["openid_provider"], approve_in=[federation.pk])
    claims = statement(federation)
    assert claims["constraints"] == {
        "max_path_length": 0,
        "allowed_entity_types": ["openid_provider"],
    }
    assert claims["jwks"] == rejected


def test_an_import_inherits_nothing_that_only_a_member_has_written(
    otto, member, university, federation
):
    entity = otto.service(operatedBy=university.uid)
    member.ok("PUT", entity, {"jwks": NEXT_KEYS, "intermediate": True})
    otto.ok("PUT", entity, {"entityTypes": ["oauth_client"]})
    (keyless,) = outcomes_of(federation, submission(jwks=None))
    assert (keyless.result, fetch(federation).status_code) == ("refused", 404)
    register(federation)
    assert statement(federation)["constraints"]["max_path_length"] == 0


def test_an_import_inherits_what_the_tenant_has_written(otto, federation):
    otto.service(jwks=NEXT_KEYS)
    register(federation, jwks=None)
    assert statement(federation)["jwks"] == NEXT_KEYS


def test_a_patch_builds_on_what_each_federation_has(
    otto, actor, member, operator, federation, live
):
    strict = federation_create(actor=actor, slug="strict")
    otto.ok("POST", f"{live}/federation/{strict.uid}")
    uris, name = {RELYING_PARTY: {"redirect_uris": [RP]}}, {"federation_entity": {"a": "b"}}
    for url in member.ok("PUT", live, {"openidMetadata": uris})["changeRequests"]:
        decide(otto, url, "approve" if otto.get(url)["federation"] == "edu" else "reject")
    otto.ok("PATCH", live, {"op": "add", "path": "openidMetadata", "value": name})
    otto.ok("PUT", live, otto.get(live))
    assert (statement(federation)["metadata"], statement(strict)["metadata"]) == (uris | name, name)
    otto.ok("PUT", live, {"openidMetadata": uris | name})
    assert statement(strict)["metadata"] == uris | name


def test_a_members_patches_add_up_and_an_answer_sent_back_keeps_them(member, federation, live):
    member.ok("PATCH", live, {"op": "add", "path": "entityTypes", "value": "openid_provider"})
    new_key = {"op": "add", "path": "jwks.keys", "value": NEXT_KEYS["keys"]}
    url = member.ok("PATCH", live, new_key)["pendingReview"]
    member.ok("PUT", live, member.get(live) | {"description": "Edited"})
    request = member.get(url)
    assert request["status"] == "pending"
    assert request["proposed"]["entity_types"] == ["openid_provider", RELYING_PARTY]
    assert (
        request["proposed"]["jwks"]["keys"]
        == statement(federation)["jwks"]["keys"] + NEXT_KEYS["keys"]
    )


@pytest.mark.parametrize("way", ["revoked", "left and changed"])
def test_an_old_copy_readmits_nothing_unconfirmed(otto, member, federation, edu, live, way):
    copies = [otto.get(edu), otto.get(live)]
    if way == "revoked":
        revoke(federation.registrations.get())
    else:
        member.ok("PUT", live, {"federatedBy": [], "jwks": NEXT_KEYS})
    for copy in copies:
        status, message = otto.refused("PUT", copy["@id"], copy)
        assert (status, "would readmit" in message, fetch(federation).status_code) == (
            409,
            True,
            404,
        )
    otto.ok("PUT", f"{edu}?confirm=true", copies[0])
    assert fetch(federation).status_code == 200


def test_revoking_an_identifier_closes_another_entitys_request_for_it(
    member, university, federation, edu
):
    member.service(name="Mine", operatedBy=university.uid, federatedBy=edu)
    revoke(register(federation))
    assert ChangeRequest.objects.get().status == "withdrawn"
