import pytest
from django.core.exceptions import PermissionDenied

from federations.services.entity_links import entities_release
from federations.services.federations import federation_create
from participants.services import applicant_create, participant_create
from tenants.access.models import Action
from tenants.access.rules import is_allowed
from tests.support.jose import key_set
from tests.support.otto import Otto
from tests.support.records import browser_for, errors, fetch, person_with, register, suspend
from tests.support.review import change_send, mail_sent, rules_set, status_of

SECOND = "https://second.example"


@pytest.fixture
def college(actor):
    return participant_create(actor=actor, name="College")


def transfer_page(entity, target):
    return f"/admin/entities/entity/{entity.pk}/transfer/?to={target.pk}"


def leaving_page(participant):
    return f"/admin/participants/participant/{participant.pk}/membership/edu/end/"


@pytest.mark.parametrize("kept", [False, True])
def test_a_transfer_ends_delegations_and_requests_unless_they_are_kept(
    submit, admin_client, federation, library, university, college, kept
):
    former, supplier = person_with(Action.ADMIN, university), person_with(Action.WRITE, library)
    change = change_send(supplier, library, federation, jwks=key_set())
    served, url = fetch(federation).content, transfer_page(library, college)
    preview = admin_client.get(url).text
    assert supplier.subject.name in preview
    assert "College is not a member of Education" in preview

    submit(url, keep_delegations=kept, keep_requests=kept)
    library.refresh_from_db()
    assert (library.participant, fetch(federation).content) == (college, served)
    assert not is_allowed(former, Action.READ, library)
    assert is_allowed(supplier, Action.WRITE, library) == kept
    assert status_of(change) == ("pending" if kept else "withdrawn")


def test_a_transfer_needs_both_owners_and_its_preview(api, tenant, library, university, college):
    path, body = f"entities/{library.uid}/transfer/", {"to": college.uid}
    stale = body | {"preview": api("GET", path, body).json()["preview"]}
    person_with(Action.WRITE, library)
    assert api("POST", path, stale).status_code == 409
    claim = applicant_create(person_with(), name="Claim")
    assert api("GET", path, {"to": claim.uid}).status_code == 409
    member = person_with(Action.ADMIN, university)
    assert api("POST", path, stale, actor=member).status_code == 400
    assert "College" not in browser_for(member).get(transfer_page(library, college)).text

    editor = person_with(Action.WRITE, tenant)
    plan = api("GET", path, body, actor=editor).json()
    assert plan["delegates"] is None
    moved = api("POST", path, body | {"preview": plan["preview"]}, actor=editor).json()
    assert moved["organisation"] == college.uid


def test_by_any_route_both_owners_hear_of_it_and_no_applicant_takes_over(
    administrator, library, university, college
):
    former, new = (person_with(Action.WRITE, each).subject.email for each in (university, college))
    otto, claim = Otto(administrator), applicant_create(person_with(), name="Claim")
    path = f"entity/{library.uid}"
    assert "only an applicant" in otto.refused("PUT", path, {"operatedBy": claim.uid})[1]
    otto.ok("PUT", path, {"operatedBy": college.uid})
    assert {each.to[0]: each.subject for each in mail_sent()} == {
        former: "Transferred from University",
        new: "Transferred to College",
    }


def test_unlinking_tells_a_stranger_nothing_about_who_operates(actor, library, university, college):
    stranger = person_with(Action.ADMIN, participant_create(actor=actor, name="Stranger"))
    for guess in (university, college):
        with pytest.raises(PermissionDenied):
            entities_release(actor=stranger, owner=guess, records=[library])


def test_ending_a_membership_revokes_its_entities_there_and_no_others(
    actor, submit, federation, library, university
):
    test = federation_create(actor=actor, slug="test")
    register(test)
    suspend(register(federation, SECOND, organisation="University"))
    register(federation, "https://other.example", organisation="College")
    member = person_with(Action.WRITE, university)
    change = change_send(member, library, federation, jwks=key_set())
    rules_set(federation, four_eyes=True)
    editor = browser_for(person_with(Action.WRITE, federation))
    preview = editor.get(leaving_page(university)).text
    assert "This revokes 2 entities" in preview
    assert "One request is withdrawn" in preview
    mail_sent()

    response = submit(leaving_page(university), client=editor, reason="Notice given")
    assert "University has left Education" in response.text
    assert dict(federation.registrations.values_list("identifier", "status")) == {
        library.identifier: "revoked",
        SECOND: "revoked",
        "https://other.example": "active",
    }
    assert (fetch(federation).status_code, fetch(test).status_code) == (404, 200)
    assert university.memberships.get(federation=federation).status == "ended"
    assert status_of(change) == "withdrawn"
    (told,) = (each for each in mail_sent() if "has ended" in each.subject)
    assert (told.to, "Notice given" in told.body) == ([member.subject.email], True)


def test_an_entity_that_came_after_the_preview_is_not_revoked(submit, federation, university):
    response = submit(
        leaving_page(university),
        reason="Notice given",
        meanwhile=lambda: register(federation, SECOND, organisation="University"),
    )
    assert "changed since the preview" in errors(response)["__all__"]
    assert "This revokes 2 entities" in response.text
    assert "Notice given" in response.text
    assert fetch(federation).status_code == 200


def test_a_script_ends_a_membership_as_previewed(api, federation, library, university):
    path = f"memberships/{university.memberships.get().uid}/end/"
    plan = api("GET", path).json()
    assert [each["entity"] for each in plan["revokes"]] == [library.uid]
    body = {"preview": plan["preview"]}
    assert api("POST", path, body, actor=person_with(Action.READ, federation)).status_code == 403
    assert api("POST", path, body).json()["status"] == "ended"
    assert fetch(federation).status_code == 404
    assert api("POST", path, body).status_code == 409
