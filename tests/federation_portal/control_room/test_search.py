import html
import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django_scopes import scope

from entities.openid.configuration import configuration_read
from entities.services import configurations_cache
from federations.incidents.barring import key_bar
from federations.services.federations import federation_create
from participants.contacts import contacts_replace
from participants.domains import domains_change
from participants.services import participant_update
from tenants.access.models import Action
from tenants.doors.key_facts import key_fingerprints
from tests.support.jose import RELYING_PARTY, configuration, key_set
from tests.support.records import browser_for, person_with, register, register_many, script_for
from tests.support.review import change_send

LIBRARY = "https://library.north.example/rp"
KEYS = {"keys": [key_set()["keys"][0] | {"kid": 'clé "2026"'}]}
(FINGERPRINT,) = key_fingerprints(KEYS)
FINDS = {
    LIBRARY: "Library identifier",
    f"{LIBRARY}/.well-known/openid-federation": "Library identifier",
    "LIBRARY.north": "Library identifier",
    "https://library.north.example:8443/callback": "Library host",
    "login.supplier.example": "Library host",
    "supplier.example": "Library host",
    "own-endpoint.example": "Library host",
    FINGERPRINT: "Library key",
    FINGERPRINT[:10]: "Library key",
    'clé "2026"': "Library key",
    "desk@help.example": "Library contact",
    "northern": "Northern University name",
    "Universität Nord": "Northern University legal_name",
    "www.campus.example": "Northern University domain",
    "mailto:cert@soc.example": "Northern University contact",
    "grace hop": "Northern University contact",
}


@pytest.fixture
def library(actor, federation):
    parameters = {
        "redirect_uris": ["https://login.supplier.example/cb"],
        "logo_uri": "https://pictures.example/logo.png",
        "contacts": ["desk@help.example"],
    }
    named = {"name": "Library", "organisation": "Northern University"}
    metadata = {RELYING_PARTY: parameters}
    entity = register(federation, LIBRARY, jwks=KEYS, metadata=metadata, **named).entity
    own = {RELYING_PARTY: {"redirect_uris": ["https://own-endpoint.example/cb"]}}
    configurations_cache([(entity, configuration_read(configuration(LIBRARY, metadata=own)))])
    owner, contact = entity.participant, {"name": "Grace Hopper", "email": "cert@soc.example"}
    participant_update(actor=actor, participant=owner, legal_names=["de: Universität Nord"])
    domains_change(actor=actor, participant=owner, add=["campus.example"])
    contacts_replace(actor=actor, owner=owner, persons={"security": [contact]})
    register(federation, name="Bystander", organisation="South")
    return entity


def found(script, text, prefix=""):
    kinds = script.get(f"{prefix}/api/v1/search/", {"q": text}).json().values()
    return [f"{hit['name']} {hit['match']}" for kind in kinds for hit in kind["results"]]


def test_it_finds_a_record_by_whatever_is_in_hand(library, federation):
    script = script_for(person_with(Action.READ, federation))
    assert {text: found(script, text) for text in FINDS} == {t: [h] for t, h in FINDS.items()}
    assert found(script, "educat") == ["Education name"]
    for text in ("pictures.example", "plier.example", "P-256", "%%", "__", "a.b", "http://[", "{}"):
        assert found(script, text) == [], text


def test_an_endpoint_is_found_at_any_offset_of_a_configuration(tenant, library):
    script = script_for(person_with(Action.READ, tenant))
    for padding in ("", "a", "aa"):
        own = {RELYING_PARTY: {"client_name": padding, "jwks_uri": "https://keys.example/set"}}
        configurations_cache([(library, configuration_read(configuration(LIBRARY, metadata=own)))])
        assert found(script, "keys.example") == ["Library host"]


def test_nothing_is_found_beyond_the_grants(actor, other_tenant, library):
    key_bar(actor=actor, fingerprint="b" * 43, reason="Leaked")
    staging = federation_create(actor=actor, slug="staging")
    neighbour = script_for(person_with(Action.ADMIN, register(staging).entity.participant))
    with scope(tenant=other_tenant):
        outsider = script_for(person_with(Action.ADMIN, other_tenant))
    elsewhere = script_for(person_with(Action.ADMIN, staging))
    one_for_each_way = {hit: text for text, hit in FINDS.items()}.values()
    for script, prefix in ((neighbour, ""), (elsewhere, ""), (outsider, "/other")):
        assert [hit for text in one_for_each_way for hit in found(script, text, prefix)] == []
    assert (found(neighbour, "b" * 43), len(found(elsewhere, "b" * 43))) == ([], 1)


def test_a_proposed_key_is_found_only_where_it_was_proposed(actor, federation, library):
    staging = federation_create(actor=actor, slug="staging", open_to_applications=True)
    keys = key_set()
    change_send(person_with(Action.WRITE, library.participant), library, staging, jwks=keys)
    readers = [script_for(person_with(Action.READ, each)) for each in (staging, federation)]
    assert [found(each, keys["keys"][0]["kid"]) for each in readers] == [["Library key"], []]


def test_the_page_leads_on_to_an_incident_for_those_who_may_act(admin_client, federation, library):
    page = admin_client.get("/admin/search/", {"q": FINGERPRINT}).text
    assert f"/admin/incidents/?key={FINGERPRINT}" in page
    assert f"/admin/incidents/?entity={library.pk}" in page
    reader = browser_for(person_with(Action.READ, federation))
    assert "/admin/incidents/?" not in reader.get("/admin/search/", {"q": FINGERPRINT}).text


def test_many_hits_are_cut_short_and_take_no_more_queries(admin_client, federation):
    register_many(federation, 40)

    def search(text):
        with CaptureQueriesContext(connection) as queries:
            page = admin_client.get("/admin/search/", {"q": text}).text
        return "There are more" in page, len(queries)

    (few_cut, few), (many_cut, many) = search("rp39"), search("rp")
    assert (few_cut, many_cut) == (False, True)
    assert many <= few


def test_bad_input_is_named_and_never_runs_as_markup(admin_client, tenant):
    markup, secret = '"><img src=x onerror=alert(1)>', json.dumps(key_set(private=True))
    page = admin_client.get("/admin/search/", {"q": markup}).text
    assert html.escape(markup) in page
    assert "<img src=x" not in page
    page = admin_client.get("/admin/search/", {"q": secret}).text
    assert "looks like a private key" in page
    assert json.loads(secret)["keys"][0]["d"] not in page
    script = script_for(person_with(Action.READ, tenant))
    for text in ("", "a", "a\0b", "a" * 5000):
        assert "one line of" in script.get("/api/v1/search/", {"q": text}).json()["detail"]
