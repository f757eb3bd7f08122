from datetime import timedelta

import pytest
from django.utils import timezone

from entities.models import Entity
from federations.models import ChangeRequest
from federations.services.entities import entity_amend, entity_create
from federations.services.federations import federation_create, federation_update
from participants.services import participant_create
from tenants.access.models import Action
from tests.federations.member_entities.pages import (
    approve,
    keys_text,
    send_back,
    url,
    visit,
    waiting,
)
from tests.support.jose import RELYING_PARTY, configuration, key_set
from tests.support.records import RP, browser_for, fetch, person_with, register, statement, suspend


@pytest.fixture
def change(member, entity):
    return lambda **typed: visit(member, "entity_edit", entity).press("Send", **typed)


def test_page_follows_a_change_from_review_to_partners(wait, member, entity, change, key):
    now = timezone.now()
    wait(now.replace(hour=10, minute=0, second=10) + timedelta(days=1) - now)
    page = change(description="<b>Books</b>")
    assert "is waiting for the federation" in page.text
    assert "<b>Books</b>" in page.text
    assert key.thumbprint() in page.text

    approve()
    due = timezone.now() + timedelta(days=1)
    assert (
        f"picked it up by {due.day} {due:%b %Y}, 10:01 UTC" in visit(member, "entity", entity).text
    )
    wait(timedelta(days=1, minutes=1))
    assert "All partners have picked it up" in visit(member, "entity", entity).text


def test_returned_request_is_corrected_in_one_step(member, entity, change):
    change(description="Boks", display_name="Library")
    send_back("Mind the spelling.")

    form = visit(member, "entity", entity).follow("Correct and resend")
    assert "Mind the spelling." in form.text
    assert form.value("description") == "Boks"
    form.press("Send", description="Books")

    assert waiting().get().revision.metadata[RELYING_PARTY]["display_name"] == "Library"
    assert "Correct the request" not in visit(member, "home").text


def test_correction_keeps_what_went_live_after_the_return(actor, member, entity, change):
    change(description="Boks")
    send_back("Mind the spelling.")
    parts = {"jwks": key_set(), "metadata": {RELYING_PARTY: {"client_name": "Set by them"}}}
    entity_amend(actor=actor, entity=entity, parts=parts)

    visit(member, "entity_edit", entity).press("Send")

    asked = waiting().get().revision
    assert asked.jwks == parts["jwks"]
    assert asked.metadata == {RELYING_PARTY: {"client_name": "Set by them", "description": "Boks"}}


@pytest.mark.parametrize("is_returned", [False, True])
def test_request_is_withdrawn(member, entity, change, is_returned):
    change(description="Books")
    if is_returned:
        send_back("No.")
    visit(member, "entity", entity).press("Withdraw")
    assert ChangeRequest.objects.get().status == "withdrawn"
    assert visit(member, "entity_edit", entity).value("description") == ""


def test_change_that_skips_review_says_so(actor, member, entity, federation):
    federation_update(actor=actor, federation=federation, exempt_parameters=["description"])
    form = visit(member, "entity_edit", entity).press("Save", description="Books")
    assert "This change skips review" in form.text
    assert "needed no review" in form.press("Publish now").text
    assert statement(federation)["metadata"] == {RELYING_PARTY: {"description": "Books"}}


def test_four_eyes_hold_for_an_operator_who_uses_these_pages(
    actor, admin_client, entity, federation
):
    federation_update(actor=actor, federation=federation, four_eyes=True)
    visit(admin_client, "entity_edit", entity).press("Send", display_name="Mine")
    assert waiting().count() == 1
    assert "metadata" not in statement(federation)


def test_replacing_all_keys_needs_confirming(entity, change):
    form = change(keys=keys_text())
    assert url("entity_keys", entity) in form.html
    assert not waiting()
    form.press("Send", replace_all_keys="on")
    assert waiting().count() == 1


def test_configuration_is_checked_again(member, organisation, federation, leaf):
    entity = register(federation, leaf.url, organisation=organisation.name).entity
    page = visit(member, "entity", entity).press("Fetch and check")
    assert "status 404" in page.text
    leaf.publish()
    page = page.press("Fetch and check")
    assert "Missing from authority_hints That key is not approved" in page.text

    register(federation, leaf.url, jwks=key_set(leaf.key))
    leaf.publish(authority_hints=[federation.identifier])
    assert "Named in authority_hints That key is approved" in page.press("Fetch and check").text


def test_leaving_is_confirmed_first(member, entity, federation):
    question = visit(member, "entity", entity).follow("Leave Education")
    assert fetch(federation).status_code == 200
    for _click in range(2):
        assert "has left Education" in question.press("Leave").text
    assert fetch(federation).status_code == 404


def test_entity_is_deleted_once_it_is_in_no_federation(member, entity):
    page = visit(member, "entity", entity)
    assert "Delete" not in page.text
    question = visit(member, "entity_delete", entity)
    assert "First leave Education" in question.press("Delete").text
    page.follow("Leave").press("Leave").follow("Send it again").press("Send")
    assert "withdraw the request" in question.press("Delete").text

    page = visit(member, "entity", entity).press("Withdraw")
    supplier = browser_for(person_with(Action.WRITE, entity))
    assert "Delete" not in visit(supplier, "entity", entity).text
    assert "write permission" in visit(supplier, "entity_delete", entity).press("Delete").text
    assert "Library is deleted" in page.follow("Delete this entity").press("Delete").text
    assert not Entity.objects.exists()


def test_suspension_shows_its_reason(member, entity):
    suspend(entity.registrations.get(), "Unpaid fees")
    assert "lift a suspension. Unpaid fees" in visit(member, "home").follow("is suspended in").text


def test_promotion_sends_what_is_approved_and_not_what_waits(
    member, entity, change, federation, production
):
    change(description="Unapproved")
    page = visit(member, "entity", entity).follow("Add it to Production")
    assert f'[ "{federation.identifier}", "{production.identifier}" ]' in page.text
    page.press("Send")
    assert fetch(production).status_code == 404

    approve(federation=production)
    assert statement(production)["jwks"] == statement(federation)["jwks"]
    assert "metadata" not in statement(production)


def test_promotion_binds_what_was_shown(actor, member, entity, production):
    page = visit(member, "entity_promote", entity, production)
    entity_amend(actor=actor, entity=entity, parts={"jwks": (jwks := key_set())})
    page = page.press("Send", note="Kept")
    assert "What is live has changed" in page.text
    page.press("Send")
    assert (waiting().get().revision.jwks, waiting().get().note) == (jwks, "Kept")


def test_closed_federation_is_not_promoted_to(actor, member, entity):
    closed = federation_create(actor=actor, slug="closed", name="Closed")
    assert member.post(url("entity_promote", entity, closed), {"revision": 1}).status_code == 404


def test_only_editors_take_steps(actor, entity, change, organisation, federation, production):
    change(description="Books")
    pages = ("edit", "check", "keys", "keys_check", "keys_remove", "keys_leaked")
    paths = [
        *(url(f"entity_{name}", entity) for name in pages),
        url("entity_withdraw", entity, waiting().get()),
        url("entity_leave", entity, federation),
        url("entity_promote", entity, production),
        url("entity_add", organisation),
    ]
    reader = browser_for(person_with(Action.READ, organisation))
    stranger = browser_for(person_with(Action.ADMIN, participant_create(actor=actor, name="Other")))

    assert {reader.post(path).status_code for path in paths} == {403}
    assert {stranger.post(path).status_code for path in paths} == {404}
    assert stranger.get(url("entity", entity)).status_code == 404
    assert not visit(reader, "entity", entity).tree.xpath(
        "//main//button | //main//*[@class='action']"
    )


def test_entity_with_only_a_name_is_completed(actor, member, organisation, federation):
    entity = entity_create(
        actor=actor, parts={}, operator=organisation, within=federation, name="N"
    )
    page = visit(member, "entity", entity)
    assert "A statement needs an identifier and keys" in page.text
    assert "nothing to wait for" in visit(member, "entity_keys", entity).text

    page.follow("Change it").press("Save", keys=configuration(RP)).press("Send")
    approve()
    assert fetch(federation).status_code == 200


def test_entity_that_has_left_can_ask_again(member, entity, federation):
    visit(member, "entity_leave", entity, federation).press("Leave").follow("again").press("Send")
    assert fetch(federation).status_code == 404
    approve()
    assert fetch(federation).status_code == 200


@pytest.mark.parametrize(
    "typed",
    [
        {"description": "a\x00b"},
        {"entity_types": ["two words"]},
        {"identifier": "https://[rp.example"},
        {"metadata": "[" * 5000},
        {"based_on": "[]"},
        {"draft_version": ""},
    ],
    ids=lambda typed: next(iter(typed)),
)
def test_bad_input_is_refused_on_a_form_that_keeps_the_rest(change, typed):
    form = change(display_name="Kept", **typed)
    assert form.tree.xpath("//*[@class='notice error']")
    assert form.value("display_name") == "Kept"
    assert not waiting()
