from federations.services.federations import federation_update
from tests.support.jose import claims_of
from tests.support.records import get, register
from tests.support.servers import WELL_KNOWN


def test_an_empty_portal_says_what_to_do(client):
    page = client.get("/").text
    assert "No federation is published here yet" in page
    assert "federation-portal login" in page


def test_the_pages_lead_to_endpoints_keys_and_how_to_join(client, federation):
    register(federation)
    assert f'href="{federation.identifier}"' in client.get("/").text
    page = client.get(federation.identifier).text
    claims = claims_of(get(federation, WELL_KNOWN).content)
    for name in ("fetch", "list", "extended_list"):
        assert claims["metadata"]["federation_entity"][f"federation_{name}_endpoint"] in page
    assert claims["jwks"]["keys"][0]["kid"] in page
    assert f'"authority_hints": ["{federation.identifier}"]' in page
    assert f'href="{federation.identifier}/jwks.json"' in page
    assert get(federation, "/jwks.json").json() == claims["jwks"]


def test_the_operators_text_stays_text(actor, client, federation):
    markup = "<script>alert(1)</script>"
    texts = dict.fromkeys(["name", "description", "joining_instructions"], markup)
    federation_update(actor=actor, federation=federation, contacts=[markup, markup], **texts)
    for url in ("/", federation.identifier):
        page = client.get(url).text
        assert "&lt;script&gt;" in page
        assert markup not in page


def test_odd_paths_are_not_found(client, federation):
    for path in ("/%00", "/federations/edu/%ff", "/a" * 2000, "/federations/nope/", "/sign-in/%00"):
        assert client.get(path).status_code == 404
