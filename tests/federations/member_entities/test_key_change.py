from datetime import timedelta

import pytest
from django.utils import timezone

from federations.models import BarredKey
from federations.selfservice.entities.key_change import Step, key_change_of
from federations.services.entities import entity_amend
from federations.services.entity_links import entities_link
from federations.services.federations import federation_update
from federations.services.review import request_reject
from tests.federations.member_entities.pages import approve, keys_text, visit, waiting
from tests.support.jose import RELYING_PARTY, configuration, key_set, new_key, verified
from tests.support.records import register, statement

DAY, HOUR, MINUTE = timedelta(days=1), timedelta(hours=1), timedelta(minutes=1)


def set_of(*keys):
    return {"keys": [key_set(key)["keys"][0] for key in keys]}


def is_just_after(time, earliest):
    return earliest <= time <= earliest + 2 * MINUTE


@pytest.fixture
def new():
    return new_key()


@pytest.fixture
def add(member, entity):
    return lambda key: visit(member, "entity_keys", entity).press("Send", keys=keys_text(key))


def test_no_chain_breaks_from_first_step_to_last(
    wait, actor, member, organisation, federation, production, leaf, new
):
    old = leaf.key
    entity = register(
        federation, leaf.url, organisation=organisation.name, jwks=key_set(old)
    ).entity
    entities_link(actor=actor, owner=production, records=[entity])

    def publish(signer):
        leaf.publish(token := configuration(leaf.url, signer, jwks=set_of(old, new)))
        return token

    def page():
        return visit(member, "entity_keys", entity)

    publish(old)
    assert "Sent to Education, Production for review" in page().press("Send").text
    approve(federation=federation)
    assert key_change_of(entity).step == Step.AWAIT_APPROVAL
    wait(HOUR)
    approved_at = timezone.now()
    approve()
    assert is_just_after(key_change_of(entity).switch_from, approved_at + 3 * DAY)
    assert "Keep signing with the old key until" in visit(member, "home").text

    wait(key_change_of(entity).switch_from - timezone.now())
    publish(old)
    assert "not signed with the new key yet" in page().press("I have switched").text
    switched_at, token = timezone.now(), publish(new)
    page().press("I have switched")
    wait(30 * MINUTE)
    publish(new)
    page().press("Check the configuration")
    assert is_just_after(key_change_of(entity).remove_from, switched_at + HOUR)
    assert "may still need this key" in page().follow("Remove a key early").press("Send").text

    wait(32 * MINUTE)
    page().follow("Remove the old key").press("Send")
    assert key_change_of(entity).step == Step.REMOVING
    approve()
    for each in (federation, production):
        assert statement(each, leaf.url)["jwks"] == key_set(new)
        assert verified(token, statement(each, leaf.url)["jwks"])
    assert key_change_of(entity).step == Step.START


def test_own_configuration_is_waited_out_too(wait, member, organisation, federation, leaf, new):
    values = {"organisation": organisation.name, "jwks": key_set(leaf.key)}
    entity = register(federation, leaf.url, **values).entity
    leaf.publish()
    page = visit(member, "entity_keys", entity).press("Send", keys=keys_text(new))
    approve()
    assert key_change_of(entity).step == Step.LIST

    wait(2 * DAY)
    listed_at = timezone.now()
    leaf.publish(jwks=set_of(leaf.key, new), exp=(listed_at + 5 * DAY).timestamp())
    page.press("Check the configuration")
    assert is_just_after(key_change_of(entity).switch_from, listed_at + 5 * DAY)

    leaf.publish(configuration(leaf.url, new, jwks=set_of(leaf.key, new)))
    page.press("Check the configuration")
    assert key_change_of(entity).remove_from > listed_at + 5 * DAY


def test_switching_too_early_is_pointed_out(member, organisation, federation, leaf, new):
    entity = register(federation, leaf.url, organisation=organisation.name).entity
    leaf.publish(configuration(leaf.url, new))
    assert (
        "some partners may not have it" in visit(member, "entity_keys", entity).press("Send").text
    )


def test_old_key_stays_while_an_early_switch_is_to_be_undone(
    wait, member, organisation, federation, leaf, new
):
    entity = register(federation, leaf.url, organisation=organisation.name).entity
    leaf.publish(configuration(leaf.url, new))
    visit(member, "entity_keys", entity).press("Send")
    approve()
    wait(2 * HOUR)
    assert "Go back to signing with the old key" in visit(member, "home").text
    change = key_change_of(entity)
    assert (change.step, change.remove_from) == (Step.AWAIT_REMOVAL, change.switch_from)


def test_word_is_taken_where_nothing_can_be_fetched(wait, member, entity, add, new):
    add(new)
    approve()
    wait(DAY + 2 * MINUTE)
    switched_at = timezone.now()
    assert "take your word" in visit(member, "entity_keys", entity).press("I have switched").text
    assert is_just_after(key_change_of(entity).remove_from, switched_at + DAY)

    add(new_key())
    approve()
    assert key_change_of(entity).step == Step.AWAIT_SWITCH


def test_later_changes_do_not_move_the_time(wait, actor, entity, production, add, new):
    entities_link(actor=actor, owner=production, records=[entity])
    add(new)
    approve()
    switch_from = key_change_of(entity).switch_from
    wait(HOUR)
    entity_amend(actor=actor, entity=entity, parts={"metadata": {RELYING_PARTY: {"x": 1}}})
    federation_update(actor=actor, federation=production, lifetime_seconds=60)
    assert key_change_of(entity).switch_from == switch_from


def test_federation_that_lacks_the_key_holds_the_change_up(
    actor, member, entity, production, add, new
):
    entities_link(actor=actor, owner=production, records=[entity])
    add(new)
    request_reject(actor=actor, request=waiting().get(federation=production))
    approve()
    assert key_change_of(entity).switch_from is None
    assert "Sent to Production for" in visit(member, "entity_keys", entity).press("Send").text


def test_adding_keeps_a_change_that_waits(member, entity, add, key, new):
    visit(member, "entity_edit", entity).press("Send", description="Books")
    assert "no new key in this" in add(key).beside("keys")
    add(new)
    asked = waiting().get().revision
    assert (asked.jwks, asked.metadata[RELYING_PARTY]) == (
        set_of(key, new),
        {"description": "Books"},
    )


def test_last_signing_key_is_not_removed(actor, member, entity, add, key, new):
    for_encryption = key_set()["keys"][0] | {"use": "enc"}
    parts = {"jwks": {"keys": [*key_set(key)["keys"], for_encryption]}}
    entity_amend(actor=actor, entity=entity, parts=parts)
    add(new)  # It only waits, and may be rejected.
    page = visit(member, "entity_keys_remove", entity)
    page = page.press("Send", fingerprints=[key.thumbprint()], confirmed="on")
    assert "last signing key in Education" in page.beside("fingerprints")
    assert key.thumbprint() in waiting().get().revision.fingerprints


def test_leaked_key_is_replaced_in_one_step(member, entity, federation, key, new):
    visit(member, "entity_edit", entity).press("Send", description="Could delay it")
    BarredKey.objects.create(fingerprint=key.thumbprint())
    page = visit(member, "entity_keys", entity).follow("Replace it at once")
    assert "needs a new key first" in page.press("Replace").text

    page.press("Replace", keys=keys_text(key, new))
    assert waiting().get().note.startswith("Urgent")
    approve()
    assert statement(federation)["jwks"] == key_set(new)
    assert "metadata" not in statement(federation)


def test_nobody_is_sent_back_to_a_leaked_key(member, organisation, federation, leaf, new):
    entity = register(federation, leaf.url, organisation=organisation.name).entity
    leaf.publish(configuration(leaf.url, new))
    visit(member, "entity_keys_leaked", entity).press("Replace", keys=keys_text(new))
    page = visit(member, "entity_keys", entity).press("Check the configuration")
    assert "request to drop the old key is in review" in page.text
    assert "Sign with the old key" not in page.text
