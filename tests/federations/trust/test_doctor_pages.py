import json

from tenants.access.models import Action
from tests.support import needs
from tests.support.records import browser_for, person_with, script_for
from tests.support.trust import Outsider, member_of, worker_run


def test_a_member_sees_the_broken_link_mends_it_and_checks_again(federation, leaf):
    member = member_of(federation, leaf, authority_hints=["https://other.example"])
    entity = member.registration.entity
    browser, url = browser_for(person_with(Action.WRITE, entity)), f"/portal/entities/{entity.uid}/"
    assert "has not been checked yet" in browser.get(f"{url}chain/").text
    worker_run()
    assert "trust chain to Education is broken" in browser.get(url).text
    page = browser.get(f"{url}chain/")
    ((_, diagnosis),) = page.context["chains"]
    assert [link.result for link in diagnosis.links] == ["error", "ok", "ok"]
    assert "Add the superior&#x27;s identifier" in page.text

    member.claims["authority_hints"] = [federation.identifier]
    assert "The chain is valid" in browser.post(f"{url}chain/check/", follow=True).text


def test_only_operators_make_the_portal_fetch_a_stranger(federation, leaf, admin_client):
    member, stranger = member_of(federation, leaf), Outsider(leaf, "stranger", federation)
    script = script_for(person_with(Action.WRITE, member.registration.entity))

    def verify(party):
        body = {"federation": "edu", "entity_id": party.identifier}
        return script.post("/api/v1/chains/verify/", body, "application/json")

    assert (verify(stranger).status_code, leaf.requests) == (403, [])
    assert verify(member).json()["valid"]
    (row,) = script.get("/api/v1/chains/", {"state": "valid"}).json()["results"]
    assert [
        each["result"] for each in script.get(f"/api/v1/chains/{row['id']}/").json()["links"]
    ] == ["ok"] * 3
    url = f"/admin/federations/federation/{federation.pk}/chain/?sub={stranger.identifier}"
    assert "publishes no statement about this entity" in admin_client.post(url).text
    barred = admin_client.post(url.replace(stranger.identifier, "https://nobody.example")).text
    assert "no statement about this entity. No way through an intermediate was found" in barred
    assert "Use an address on the public internet" in barred


def test_the_italian_chain_can_be_pasted_and_read_both_ways(federation, submit):
    real = json.loads(needs.shared_data("openid-federation/real-statements.json").read_text())
    anchor, _, own, lower, upper = (each["jwt"] for each in real if each["federation"] == "it-cie")
    pasted = {"trust_chain": json.dumps([own, lower, upper, anchor]), "at": "2024-10-07 23:50"}
    url = "/admin/federations/federation/examine/"
    strict = submit(url, **pasted).text
    assert "The chain is broken" in strict
    assert "constraints is a string, not an object" in strict
    assert "The chain is valid" in submit(url, **pasted, lenient="on").text
    assert "It has expired" in submit(url, trust_chain=pasted["trust_chain"], lenient="on").text
