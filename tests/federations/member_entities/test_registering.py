import json
import textwrap
import time

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from entities.models import Entity
from entities.openid.content import Content
from federations.checks.services import check_weights_set
from federations.models import BarredKey, Draft, Schema
from federations.selfservice.entities.editing import Editing
from federations.selfservice.entities.pasting import pasted_read, upload_text
from federations.selfservice.entities.typed import Typed
from federations.services.catalogue import entries_link, entry_create
from federations.services.federations import federation_create
from tenants.access.rules import grants_of
from tenants.doors.errors import BadInput
from tests.federations.member_entities.pages import approve, keys_text, visit, waiting
from tests.support.jose import RELYING_PARTY, claims_of, configuration, key_set, new_key
from tests.support.records import RP, everything_stored, fetch, register, statement


@pytest.fixture
def add(member, organisation):
    return lambda **typed: visit(member, "entity_add", organisation).press("Continue", **typed)


def test_entity_is_registered_from_its_url(add, federation, leaf):
    own = {"client_name": "Library", "contacts": ["help@rp.example"]}
    leaf.publish(metadata={RELYING_PARTY: own}, authority_hints=[federation.identifier])

    form = add(identifier=f"{leaf.url}/.well-known/openid-federation")
    assert (form.value("name"), form["entity_types"]) == ("Library", [RELYING_PARTY])
    assert not Entity.objects.exists()
    assert "Sent to Education for review" in form.press("Send", display_name="The Library").text
    assert fetch(federation, leaf.url).status_code == 404

    approve()
    claims = statement(federation, leaf.url)
    assert claims["jwks"] == key_set(leaf.key)
    assert claims["metadata"] == {
        RELYING_PARTY: {"display_name": "The Library", "contacts": ["help@rp.example"]}
    }
    assert not Draft.objects.exists()


def test_url_that_does_not_answer_is_kept_with_the_cause(add, leaf):
    page = add(identifier=leaf.url)
    assert "status 404" in page.beside("identifier")
    assert page.value("identifier") == leaf.url
    assert not Draft.objects.exists()


def test_all_findings_show_at_once_beside_their_fields(add, actor, federation):
    schema = entry_create(actor=actor, model=Schema, name="mail", category="Claim", required=True)
    entries_link(actor=actor, owner=federation, records=[schema])

    form = add(keys=configuration(RP)).press("Send", keys="{", logo_uri="logo.png", metadata="[]")

    assert "not valid JSON" in form.beside("keys")
    assert "must start with https://" in form.beside("logo_uri")
    assert "Metadata is a JSON object" in form.beside("metadata")
    assert "Advice The organisation's verified domains do not cover rp.example. Prove" in (
        form.beside("identifier")
    )
    assert "requires the schema mail" in form.beside("schemas")
    assert "authority_hints do not name" in form.beside("federations")
    assert "Advice" not in form.beside("keys")
    assert "The draft is saved, but has not been sent" in form.text
    assert not waiting()

    form.press("Send", keys=keys_text(), logo_uri="", metadata="", schemas=[schema.uid])
    assert Entity.objects.get().schema_links.get().schema == schema


def test_pasting_again_keeps_what_was_added_here(add, key):
    added = {"name": "Ours", "logo_uri": f"{RP}/ours.png", "contacts": "ours@rp.example"}
    form = add(keys=configuration(RP)).press("Save", **added)
    theirs = {"client_name": "X", "logo_uri": f"{RP}/x.png", "description": "Books"}

    form = form.press("Send", keys=configuration(RP, key, metadata={RELYING_PARTY: theirs}))

    assert {name: form.value(name) for name in added} == added
    assert (json.loads(form.value("keys")), form.value("description")) == (key_set(key), "Books")
    assert not waiting()


def test_error_of_a_check_is_sent_only_with_a_note(add, actor, federation):
    check_weights_set(actor=actor, federation=federation, weights={"host_outside_domains": "error"})
    form = add(keys=configuration(RP)).press("Send")
    assert form.beside("identifier").startswith("Error")
    assert "the reviewer can waive it" in form.beside("note")
    assert not waiting()

    form.press("Send", note="Our supplier hosts it.")
    assert waiting().get().note == "Our supplier hosts it."


def test_barred_key_is_never_sent(add, key):
    BarredKey.objects.create(fingerprint=key.thumbprint())
    form = add(keys=configuration(RP, key)).press("Send", note="Please.")
    assert "is barred" in form.beside("keys")
    assert not Entity.objects.exists()


def test_only_open_federations_are_on_offer(add, actor):
    closed = federation_create(actor=actor, slug="closed", name="Closed")
    federation_create(actor=actor, slug="trial", name="Trial", open_to_applications=True)
    form = add(keys=configuration(RP))
    assert "Trial" in form.text
    assert "Closed" not in form.text
    assert "valid choice" in form.press("Send", federations=[closed.uid]).beside("federations")
    assert not waiting()


def test_taken_identifier_is_refused_and_taken_name_is_not(add, federation):
    register(federation, name="Library")
    form = add(keys=configuration(RP)).press("Send")
    assert "Another entity has the identifier" in form.beside("identifier")

    add(keys=configuration("https://b.example")).press("Send")
    assert waiting().get().entity.name == "Library (https://b.example)"
    assert "sent this identifier already" in add(keys=configuration("https://b.example")).text


def test_private_key_is_neither_stored_nor_shown_again(add, key):
    private = key_set(key, private=True)
    secret, text = private["keys"][0]["d"], json.dumps(private)
    form = add(keys=configuration(RP))
    pages = [
        add(keys=text),
        add(upload=SimpleUploadedFile("keys.json", text.encode("utf-16"))),
        form.press("Save", keys=text[:-3], name="Kept"),
        form.press("Save", keys=text.replace('"', "")),
        form.press("Save", metadata=text.replace('"d"', '"\\u0064"')),
        form.press("Save", note=text),
    ]
    for page in pages:
        assert "holds a private key" in page.text
        assert secret not in page.html
    assert pages[2].value("name") == "Kept"
    assert secret not in everything_stored()


@pytest.mark.parametrize(
    "saved",
    [
        lambda token: "\r\n".join(textwrap.wrap(token, 72)).encode("utf-8-sig"),
        lambda token: f'"{token}"\n'.encode("utf-16"),
        lambda token: f"```\n{token}\n```\n".encode(),
        lambda token: json.dumps(claims_of(token), indent="\xa0\xa0").encode(),
    ],
)
def test_configuration_is_read_however_it_was_saved(saved):
    key = new_key()
    pasted = pasted_read(upload_text(SimpleUploadedFile("f", saved(configuration(RP, key)))))
    assert (pasted.identifier, pasted.jwks) == (RP, key_set(key))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n", "not UTF-8 text"),
        (b"<html>", "neither a signed configuration"),
        (b"-----BEGIN PUBLIC KEY-----", "This is PEM"),
        (b" " * 2_000_000, "too large"),
    ],
    ids=range(4),
)
def test_other_files_are_refused_with_the_cause(data, cause):
    with pytest.raises(BadInput, match=cause):
        pasted_read(upload_text(SimpleUploadedFile("f", data)))


def test_form_gives_back_the_metadata_that_it_was_given(actor):
    types = ("openid_provider", RELYING_PARTY)
    for metadata in (
        {RELYING_PARTY: {}},
        {RELYING_PARTY: {"description": "Only one type has it"}},
        {each: {"description": "Two\nlines", "contacts": ["a", "b"], "x": 1} for each in types},
        {each: {"description": " padded", "contacts": "a", "logo_uri": 1} for each in types},
    ):
        content = Content(RP, key_set(), types, metadata)
        assert Editing(grants_of(actor), Entity()).read(Typed.of(content)).content == content


def test_long_run_of_invisible_characters_is_refused_at_once():
    started = time.process_time()
    with pytest.raises(BadInput, match="neither"):
        pasted_read("a" + "\u200b" * 100_000 + "a")
    assert time.process_time() - started < 5
