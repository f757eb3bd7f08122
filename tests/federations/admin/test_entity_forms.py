import json

import pytest

from entities.models import Entity
from federations.services.federations import federation_create
from participants.services import participant_create
from tenants.access.models import Action
from tests.support.jose import RELYING_PARTY, configuration, key_set, new_key, tampered
from tests.support.records import (
    RP,
    browser_for,
    errors,
    everything_stored,
    fetch,
    person_with,
    register,
    revoke,
    statement,
    suspend,
)

ADD = "/admin/entities/entity/add/"
KEY = new_key()
PRIVATE = key_set(KEY, private=True)


def page_of(registration):
    return f"/admin/entities/entity/{registration.entity_id}/change/"


def test_add_by_keys(actor, submit, federation):
    university = participant_create(actor=actor, name="University")
    response = submit(
        ADD,
        identifier=RP,
        keys=json.dumps(key_set(KEY), indent=2),
        participant=university.pk,
        entity_types=[RELYING_PARTY],
    )
    assert statement(federation)["jwks"] == key_set(KEY)
    assert Entity.objects.get().participant == university
    assert KEY.kid in response.text
    assert "See the statement" in response.text


def test_add_by_a_configuration_that_mail_has_wrapped(submit, federation):
    token = configuration(RP, KEY)
    response = submit(ADD, keys=f"{token[:70]}\r\n{token[70:]}\r\n")
    assert statement(federation)["constraints"]["allowed_entity_types"] == [RELYING_PARTY]
    assert f"authority_hints do not name {federation.identifier}" in response.text


def test_adding_another_does_not_skip_the_warnings(submit, federation):
    response = submit(ADD, keys=configuration(RP), _addanother="1")
    assert response.request["PATH_INFO"] == ADD
    assert "authority_hints do not name" in response.text


def test_add_by_url_then_check_again(submit, admin_client, federation, leaf):
    leaf.publish()
    assert "authority_hints do not name" in submit(ADD, identifier=leaf.url).text
    approved = key_set(leaf.key)
    reread = f"/admin/entities/entity/{Entity.objects.get().pk}/reread/"

    leaf.key = new_key()
    leaf.publish(authority_hints=[federation.identifier])
    page = admin_client.post(reread, follow=True).text
    assert "authority_hints do not name" not in page
    assert "none of the approved keys" in page
    assert statement(federation, leaf.url)["jwks"] == approved

    leaf.answers.clear()
    assert "answered with status 404" in admin_client.post(reread, follow=True).text


@pytest.mark.parametrize(
    ("typed", "field", "message"),
    [
        ({"identifier": "https://taken.example"}, "identifier", "already registered"),
        ({"identifier": "ftp://rp.example"}, "identifier", "must start with https"),
        ({"identifier": ""}, "identifier", "Give the entity"),
        ({"identifier": "a\0"}, "identifier", "Null characters"),
        ({"keys": ""}, "identifier", "reserved example name"),
        ({"keys": "{"}, "keys", "not valid JSON"),
        ({"keys": KEY.as_pem(private=False).decode()}, "keys", "This is PEM"),
        ({"keys": json.dumps({"keys": key_set(KEY)["keys"] * 2})}, "keys", "is repeated"),
        ({"keys": tampered(configuration(RP), exp=2**40)}, "keys", "does not verify"),
        ({"metadata": "[]"}, "metadata", "JSON object"),
        ({"name": "x" * 256}, "name", "1 to 255"),
        ({"participant": "1\0"}, "participant", "Null characters"),
        ({"metadata": '{"oauth_client": {"client_secret": "s"}}'}, "metadata", "public"),
        (
            {"metadata": json.dumps({"oauth_client": {"jwks": json.dumps(PRIVATE)}})},
            "metadata",
            "private key",
        ),
        ({"participant": "x"}, "participant", "valid choice"),
        ({"federation": 10**30}, "federation", "valid choice"),
    ],
)
def test_bad_input_is_explained_beside_its_field(submit, federation, typed, field, message):
    register(federation, "https://taken.example")
    before = everything_stored()
    response = submit(
        ADD, **{"identifier": RP, "keys": json.dumps(key_set()), "name": "Kept"} | typed
    )
    assert list(errors(response)) == [field]
    assert message in errors(response)[field]
    assert f'value="{typed.get("name", "Kept")}"' in response.text
    assert everything_stored() == before


@pytest.mark.parametrize(
    "pasted",
    [
        json.dumps(PRIVATE),
        json.dumps(PRIVATE)[:-1],
        json.dumps(PRIVATE).replace("kty", "type"),
        KEY.as_pem(private=True).decode(),
        configuration(RP, KEY, jwks=PRIVATE),
    ],
    ids=["key set", "broken key set", "no kty", "PEM", "configuration"],
)
def test_a_private_key_is_named_and_neither_stored_nor_shown_again(
    submit, federation, pasted, caplog
):
    before = everything_stored()
    response = submit(ADD, identifier=RP, keys=pasted)
    assert "private key" in errors(response)["keys"]
    assert response.context["adminform"].form["keys"].value() == ""
    assert PRIVATE["keys"][0]["d"] not in response.text + caplog.text
    assert everything_stored() == before


def test_a_known_entity_brings_nothing_that_the_form_does_not_show(actor, submit, federation, leaf):
    test = federation_create(actor=actor, slug="test")
    revoke(register(test, leaf.url, intermediate=True, metadata={RELYING_PARTY: {}}))
    leaf.publish()
    submit(ADD, federation=federation.pk, identifier=leaf.url)
    claims = statement(federation, leaf.url)
    assert (claims["jwks"], claims["constraints"]["max_path_length"]) == (key_set(leaf.key), 0)
    assert "metadata" not in claims


def test_the_link_to_another_federation_fills_the_form_in(actor, submit, federation):
    known = register(federation_create(actor=actor, slug="test"), entity_types=["wallet"])
    submit(f"{ADD}?entity={known.entity_id}", federation=federation.pk)
    assert federation.registrations.get().revision == known.revision


def test_readmitting_takes_new_keys_before_anything_is_served(submit, admin_client, federation):
    registration = register(federation)
    revoke(registration)
    assert (
        "tick Readmit"
        in errors(submit(ADD, identifier=RP, keys=json.dumps(key_set())))["identifier"]
    )
    link = f"{ADD}?entity={registration.entity_id}&federation={federation.pk}&readmit=on"
    assert link.replace("&", "&amp;") in admin_client.get(page_of(registration)).text
    submit(link, keys=json.dumps(key_set(KEY)))
    assert statement(federation)["jwks"] == key_set(KEY)


def test_an_impossible_federation_is_no_choice(submit, federation):
    assert "approve_in" in errors(submit(page_of(register(federation)), approve_in=["9" * 30]))


def test_saving_an_untouched_form_changes_nothing(submit, federation):
    register(federation, "https://first.example", name="x" * 255)
    registration = register(
        federation,
        name="x" * 255,
        organisation="University",
        entity_types=["wallet"],
        metadata={"wallet": {"é": [1.5, True]}},
        intermediate=True,
    )
    before = everything_stored()
    assert errors(submit(page_of(registration))) == {}
    assert everything_stored() == before


def test_a_change_is_published_only_where_it_is_ticked(actor, submit, federation):
    test, old = federation_create(actor=actor, slug="test"), key_set()
    register(test, jwks=old, metadata={RELYING_PARTY: {}})
    url = page_of(register(federation, jwks=old))
    response = submit(url, keys=json.dumps(key_set(KEY)), metadata="", approve_in=[test.pk])
    assert "which is not the latest" in response.text
    assert statement(test)["jwks"] == key_set(KEY)
    assert "metadata" not in statement(test)

    submit(url, name="Renamed")
    assert statement(federation)["jwks"] == old


def test_a_change_does_not_lift_a_suspension(submit, federation):
    registration = register(federation)
    suspend(registration)
    submit(page_of(registration), keys=json.dumps(key_set(KEY)))
    assert federation.registrations.get().revision.jwks == key_set(KEY)
    assert fetch(federation).status_code == 404


def test_a_colleagues_change_is_not_overwritten(submit, federation):
    url = page_of(register(federation))
    response = submit(url, name="Mine", meanwhile=lambda: register(federation, jwks=key_set(KEY)))
    assert "Someone changed this entity" in errors(response)["__all__"]
    assert statement(federation)["jwks"] == key_set(KEY)


def test_a_taken_name_is_refused(submit, federation):
    register(federation, "https://first.example", name="Library")
    response = submit(page_of(register(federation)), name="Library")
    assert errors(response) == {"name": "Another entity has this name."}


def test_a_members_change_is_not_published(submit, federation):
    registration = register(federation, organisation="University")
    member = browser_for(person_with(Action.WRITE, registration.entity.participant))
    typed = {"client": member, "keys": json.dumps(key_set(KEY))}
    assert "approve_in" in errors(
        submit(page_of(registration), approve_in=[federation.pk], **typed)
    )
    assert errors(submit(page_of(registration), **typed)) == {}
    assert statement(federation)["jwks"] == registration.revision.jwks


def test_a_member_cannot_give_an_entity_away(submit, federation):
    registration = register(federation, organisation="University")
    member = browser_for(person_with(Action.WRITE, registration.entity.participant))
    response = submit(page_of(registration), client=member, participant="")
    assert errors(response) == {"__all__": "This needs the write permission on the tenant."}
    assert Entity.objects.get().participant == registration.entity.participant
