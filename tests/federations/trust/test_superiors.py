import json
import time

import pytest
from django.core.exceptions import ValidationError

from entities.openid.marks import mark_entry
from federations.models import Superior
from federations.rollovers.services import rollover_start, rollover_switch
from federations.services.federations import federation_create
from federations.services.review import request_approve
from federations.superiors.selectors import alerts_of
from federations.superiors.services import held_marks_set, superior_remove, superior_save
from tenants.access.models import Action
from tenants.doors.key_facts import key_fingerprints
from tests.support import review
from tests.support.jose import RELYING_PARTY as RP
from tests.support.jose import claims_of, key_set, new_key
from tests.support.records import errors, get, person_with, register, suspend, system
from tests.support.servers import WELL_KNOWN
from tests.support.trust import (
    SIRTFI,
    Outsider,
    granted,
    keys_of,
    mark_type_of,
    member_of,
    own_configuration,
    policy,
    refusal,
    resolve,
    resolved,
    rules_save,
    worker_run,
)


def pinned(federation, other, **options):
    keys = getattr(other, "jwks", None)
    return superior_save(
        actor=system(),
        federation=federation,
        identifier=other.identifier,
        pinned_keys=keys,
        **options,
    )


def alerts():
    worker_run(refetch=True)
    return [each.code for superior in Superior.objects.all() for each in alerts_of(superior)]


@pytest.fixture
def anchor(federation, leaf):
    anchor = Outsider(leaf, "anchor").as_authority()
    anchor.vouch_for(federation, **policy(contacts={"add": ["anchor"]}))
    pinned(federation, anchor)
    return anchor


@pytest.fixture
def parent(actor, federation):
    parent = federation_create(actor=actor, slug="parent")
    role = {"entity_types": ["federation_entity"], "intermediate": True}
    parent.held = register(parent, federation.identifier, jwks=keys_of(federation), **role)
    pinned(federation, parent)
    return parent


def test_a_federation_is_an_anchor_and_an_intermediate_at_once(actor, federation, anchor, leaf):
    member = member_of(federation, leaf)
    assert own_configuration(federation)["authority_hints"] == [anchor.identifier]
    assert alerts() == []
    assert "contacts" not in resolved(federation, member)["metadata"][RP]
    above = resolved(federation, member, anchor)
    assert above["metadata"][RP]["contacts"] == ["anchor"]
    assert [claims_of(each)["iss"] for each in above["trust_chain"][2:]] == [anchor.identifier] * 2

    anchor.subordinates.clear()
    assert alerts() == ["statement_missing"]
    assert refusal(resolve(federation, member, anchor)) == (400, "invalid_trust_chain")
    assert resolved(federation, member)
    superior_remove(actor=actor, superior=Superior.objects.get())
    assert refusal(resolve(federation, member, anchor)) == (404, "invalid_trust_anchor")
    assert "authority_hints" not in own_configuration(federation)


def test_an_anchor_further_up_is_reached_through_an_immediate_one(federation, anchor, leaf):
    top = Outsider(leaf, "top").as_authority()
    anchor.claims["authority_hints"] = [top.identifier]
    top.vouch_for(anchor)
    pinned(federation, top, is_immediate=False)
    member = member_of(federation, leaf)
    assert alerts() == []
    assert len(resolved(federation, member, top)["trust_chain"]) == 5
    assert own_configuration(federation)["authority_hints"] == [anchor.identifier]
    superior_remove(actor=system(), superior=Superior.objects.get(is_immediate=True))
    assert refusal(resolve(federation, member, top)) == (400, "invalid_trust_chain")


def test_pins_follow_a_rollover_but_no_unannounced_key(federation, anchor):
    old, new = anchor.jwks, new_key()
    anchor.claims["jwks"] = {"keys": [*old["keys"], *key_set(new)["keys"]]}
    assert alerts() == []
    anchor.key, anchor.claims["jwks"] = new, key_set(new)
    assert alerts() == []
    assert Superior.objects.get().pinned_keys == key_set(new)

    anchor.key = new_key()
    anchor.claims["jwks"] = anchor.jwks
    assert alerts() == ["keys_unknown"]
    assert Superior.objects.get().pinned_keys == key_set(new)


def test_an_expiring_statement_is_mailed_once_and_shown_at_home(federation, anchor, admin_client):
    now = int(time.time())
    anchor.vouch_for(federation, iat=now - 900, exp=now + 100)
    assert alerts() == alerts() == ["statement_expiring"]
    assert len([m for m in review.mail_sent() if "about to expire" in m.body]) == 1
    assert "is about to expire" in admin_client.get("/admin/").text


def test_our_rollover_waits_until_the_superior_has_the_key(actor, federation, anchor, time_machine):
    rollover_start(actor=actor, federation=federation)
    assert alerts() == ["next_key_missing"]
    time_machine.shift(90_000)
    with pytest.raises(ValidationError, match="does not list this key"):
        rollover_switch(actor=actor, federation=federation, early=True)

    anchor.vouch_for(federation)
    assert alerts() == []
    with pytest.raises(ValidationError, match="safe from"):
        rollover_switch(actor=actor, federation=federation)
    time_machine.shift(3601)
    rollover_switch(actor=actor, federation=federation)
    assert alerts() == []


def test_marks_issued_to_us_are_fetched_or_pasted_and_published(actor, federation, anchor):
    offered = [anchor.mark(federation.identifier, SIRTFI)]
    anchor.claims["trust_mark_issuers"] = {SIRTFI: [anchor.identifier]}
    anchor.offer(
        "trust_mark", lambda query: offered[0] if query["trust_mark_type"] == SIRTFI else None
    )
    worker_run()
    assert own_configuration(federation)["trust_marks"] == [mark_entry(SIRTFI, offered[0])]
    assert resolved(federation, federation, anchor)["trust_marks"] == [
        mark_entry(SIRTFI, offered[0])
    ]

    offered[0], pasted = None, anchor.mark(federation.identifier, "urn:pasted")
    held_marks_set(actor=actor, superior=Superior.objects.get(), marks=[pasted])
    worker_run(refetch=True)
    assert own_configuration(federation)["trust_marks"] == [mark_entry("urn:pasted", pasted)]
    with pytest.raises(ValidationError, match="not issued to"):
        held_marks_set(
            actor=actor,
            superior=Superior.objects.get(),
            marks=[anchor.mark("https://a.example", "urn:a")],
        )


def test_under_a_federation_here_changes_on_either_level_show_at_once(federation, parent, leaf):
    member = member_of(federation, leaf)
    granted(mark_type_of(parent), federation.identifier)
    worker_run()
    assert own_configuration(federation)["trust_marks"][0]["trust_mark_type"] == SIRTFI
    rules_save(parent, policy(contacts={"add": ["parent"]}))
    for resolver in (parent, federation):
        assert resolved(resolver, member, parent)["metadata"][RP]["contacts"] == ["parent"]
    worker_run()
    listed = [each["entity_id"] for each in get(parent, "/collection").json()["entities"]]
    assert sorted(listed) == sorted([federation.identifier, member.identifier])

    suspend(parent.held)
    assert refusal(resolve(federation, member, parent)) == (400, "invalid_trust_chain")
    assert refusal(resolve(parent, member)) == (404, "invalid_subject")
    assert resolved(federation, member)


def test_a_lower_federations_suspension_reaches_the_upper_ones_answer(federation, parent, leaf):
    member = member_of(federation, leaf)
    worker_run()
    assert resolved(parent, member)
    suspend(member.registration)
    assert refusal(resolve(parent, member)) == (404, "invalid_subject")
    assert len(get(parent, "/collection").json()["entities"]) == 1


def test_our_next_key_becomes_a_request_in_the_federation_above(actor, federation, parent):
    worker_run()
    rollover_start(actor=actor, federation=federation)
    worker_run()
    request_approve(actor=actor, request=review.waiting(federation=parent).get())
    assert alerts() == []
    with pytest.raises(ValidationError, match="above itself"):
        pinned(parent, federation)


def test_the_screen_has_keys_confirmed_and_previews_the_policy(
    federation, leaf, submit, admin_client
):
    anchor, url = Outsider(leaf, "anchor").as_authority(), "/admin/federations/superior/"
    anchor.vouch_for(federation, **policy(contacts={"essential": True}))
    member = member_of(federation, leaf)
    assert "status 404" in errors(submit(f"{url}add/", identifier=f"{leaf.url}/none"))["identifier"]
    page = submit(f"{url}add/", identifier=anchor.identifier)
    assert key_fingerprints(anchor.jwks)[0] in page.text
    assert not Superior.objects.exists()

    page = submit(f"{url}add/", identifier=anchor.identifier, pinned_keys=json.dumps(anchor.jwks))
    assert "nothing is amiss" in page.text
    assert keys_of(federation)["keys"][0]["x"] in page.text
    worker_run()
    impact = admin_client.post(page.redirect_chain[-1][0], {"preview": ""}, follow=True)
    assert [(row.subject, row.effect) for row, _ in impact.context["rows"]] == [
        (member.identifier, "stops")
    ]


def test_under_four_eyes_a_superior_waits(federation, leaf):
    review.rules_set(federation, four_eyes=True)
    author, other = (person_with(Action.WRITE, federation) for _ in range(2))
    request = superior_save(
        actor=author, federation=federation, identifier="https://a.example", pinned_keys=key_set()
    )
    assert not Superior.objects.exists()
    request_approve(actor=other, request=request)
    assert own_configuration(federation)["authority_hints"] == ["https://a.example"]


def test_what_the_upper_federation_has_suspended_does_not_resolve_to_it(federation, parent, leaf):
    member = member_of(federation, leaf)
    worker_run()
    suspend(register(parent, member.identifier, jwks=member.jwks))
    assert "has suspended" in resolve(federation, member, parent).json()["error_description"]
    assert resolved(federation, member)


def test_a_mark_that_is_only_signed_anew_changes_nothing(federation, anchor):
    anchor.claims["trust_mark_issuers"] = {SIRTFI: []}
    anchor.offer("trust_mark", lambda _: anchor.mark(federation.identifier, SIRTFI))
    worker_run()
    before = get(federation, WELL_KNOWN).content
    worker_run(refetch=True)
    assert get(federation, WELL_KNOWN).content == before
