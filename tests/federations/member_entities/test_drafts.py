import json

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django_scopes import scope

from federations.models import Draft
from federations.selfservice.entities.drafts import draft_save, draft_send
from federations.selfservice.entities.typed import Typed
from federations.services.entities import entity_amend
from federations.services.entity_links import entities_link, entities_transfer
from federations.services.merge_plan import merge_plan
from federations.services.merging import participants_merge
from participants.services import participant_create
from tenants.access.actors import Actor
from tenants.access.models import Action, Route
from tests.federations.member_entities.pages import (
    approve,
    keys_text,
    send_back,
    url,
    visit,
    waiting,
)
from tests.support.jose import RELYING_PARTY, configuration, key_set
from tests.support.records import RP, browser_for, person_with, register, statement


@pytest.fixture
def draft(member, organisation):
    visit(member, "entity_add", organisation).press("Continue", keys=configuration(RP))
    return Draft.objects.get()


def test_invalid_draft_lasts_and_leaves_the_live_version_alone(
    member, colleague, entity, federation
):
    live = statement(federation)
    visit(member, "entity_edit", entity).press("Save", keys="{ half", name="Renamed")

    form = visit(colleague, "home").follow("Finish the draft of Renamed")
    assert form.value("keys") == "{ half"
    entity.refresh_from_db()
    assert (statement(federation), entity.name) == (live, "Library")

    form.follow("Discard").press("Discard it")
    assert not Draft.objects.exists()


def test_draft_reserves_no_identifier(draft, federation):
    assert register(federation, RP).is_published


def test_draft_is_hidden_from_all_but_its_editors(
    actor, draft, organisation, federation, tenant, other_tenant
):
    strangers = [
        (Action.READ, organisation),
        (Action.ADMIN, federation),
        (Action.ADMIN, tenant),
        (Action.ADMIN, participant_create(actor=actor, name="Other")),
    ]
    for client in (browser_for(person_with(*each)) for each in strangers):
        assert client.get(url("draft", organisation, draft)).status_code in (403, 404)
        assert client.post(url("draft_discard", draft), {"draft_version": 1}).status_code == 404
        assert "Library" not in visit(client, "home").text
    with scope(tenant=other_tenant):
        outsider = browser_for(person_with(Action.ADMIN, other_tenant))
    path = url("draft", organisation, draft)
    assert outsider.get(path).status_code == 403
    assert outsider.get(f"/other{path}").status_code == 404


def test_parallel_edits_are_merged_and_a_clash_is_shown(member, colleague, entity):
    mine, theirs = (visit(each, "entity_edit", entity) for each in (member, colleague))
    theirs.press("Save", description="Theirs", contacts="help@rp.example")

    mine = mine.press("Send", description="Mine", display_name="Shown")

    assert "A colleague has saved this draft" in mine.text
    assert "Yours would replace theirs, which is: Theirs" in mine.text
    assert (Draft.objects.get().typed["description"], waiting().count()) == ("Theirs", 0)
    mine.press("Send")
    assert waiting().get().revision.metadata[RELYING_PARTY] == {
        "description": "Mine",
        "display_name": "Shown",
        "contacts": ["help@rp.example"],
    }


def test_typing_outlives_a_draft_that_a_colleague_discards(member, colleague, organisation, draft):
    mine = visit(member, "draft", organisation, draft)
    visit(colleague, "draft_discard", draft).press("Discard it")
    mine = mine.press("Save", description="Mine")
    assert "sent or discarded since you opened it" in mine.text
    mine.press("Save")
    assert Draft.objects.get().typed["description"] == "Mine"


def test_draft_that_was_just_changed_is_not_discarded(member, colleague, organisation, draft):
    question = visit(member, "draft_discard", draft)
    visit(colleague, "draft", organisation, draft).press("Save", description="Theirs")
    assert "A colleague has changed" in question.press("Discard it").text
    assert Draft.objects.exists()


def test_change_under_a_draft_is_not_turned_back(actor, member, entity, federation, tenant):
    form = visit(member, "entity_edit", entity).press("Save", description="Books")
    new_keys = key_set()
    entity_amend(actor=actor, entity=entity, parts={"jwks": new_keys})

    draft = Draft.objects.get()
    with pytest.raises(ValidationError, match="has changed since this draft"):
        draft_send(actor=Actor(tenant, Route.PORTAL, draft.subject), draft=draft)
    for page in (visit(member, "entity_edit", entity), form.press("Send")):
        assert "now hold their changes: Public keys" in page.text
        assert json.loads(page.value("keys")) == new_keys
    assert not waiting()

    page.press("Send")
    approve()
    claims = statement(federation)
    assert claims["jwks"] == new_keys
    assert claims["metadata"] == {RELYING_PARTY: {"description": "Books"}}


def test_transfer_puts_the_draft_beyond_both_owners(actor, member, entity):
    visit(member, "entity_edit", entity).press("Save", description="Our plans")
    buyer = participant_create(actor=actor, name="Buyer")
    entities_transfer(actor=actor, owner=buyer, records=[entity])

    assert member.get(url("draft_discard", Draft.objects.get())).status_code == 404
    form = visit(browser_for(person_with(Action.ADMIN, buyer)), "entity_edit", entity)
    assert form.value("description") == ""
    assert form.press("Save", description="Theirs").value("description") == "Theirs"


@pytest.mark.parametrize("keep_people", [True, False])
def test_drafts_follow_their_authors_in_a_merge(actor, member, entity, organisation, keep_people):
    visit(member, "entity_edit", entity).press("Save")
    visit(member, "entity_add", organisation).press("Continue", keys=configuration(RP))
    both = {"source": organisation, "target": participant_create(actor=actor, name="Target")}
    preview = merge_plan(actor=actor, **both).token

    participants_merge(actor=actor, preview=preview, keep_people=keep_people, **both)

    kept = 2 if keep_people else 0
    assert (Draft.objects.count(), visit(member, "home").text.count("Finish the draft")) == (
        kept,
        kept,
    )


def test_service_checks_the_actor_and_the_text(actor, entity, organisation, key):
    def save(who, typed):
        draft_save(actor=who, entity=entity, draft=None, typed=typed, based_on={})

    with pytest.raises(PermissionDenied):
        save(person_with(Action.READ, organisation), Typed())
    with pytest.raises(ValidationError, match="private key"):
        save(actor, Typed(keys=json.dumps(key_set(key, private=True))))
    with pytest.raises(ValidationError, match="client_secret"):
        save(actor, Typed(metadata='{"oauth_client": {"client_secret": "s"}}'))
    with pytest.raises(ValidationError, match="client_secret"):
        save(actor, Typed(keys='{"client_id": "library", "client_secret": "s"}'))


def test_change_in_another_federation_is_not_turned_back(actor, member, entity, production):
    entities_link(actor=actor, owner=production, records=[entity])
    visit(member, "entity_edit", entity).press("Send", description="Boks")
    approve(federation=production)
    send_back("Mind the spelling.")
    form = visit(member, "entity_edit", entity).press("Save", description="Books")
    register(production, jwks=key_set())

    form = form.press("Send")
    assert "Production (has another version)" in form.text
    form.press("Send")
    assert [each.federation.slug for each in waiting()] == ["edu"]


def test_going_back_to_a_sent_draft_says_so(member, organisation):
    source = {"identifier": "https://new.example", "keys": keys_text()}
    draft = visit(member, "entity_add", organisation).press("Continue", **source)
    draft.press("Send")
    assert "has been sent or discarded" in member.get(draft.url, follow=True).text
