"""Client authentication, subordinate events and the entity collection."""

import secrets
import time

import pytest

from entities.openid.assertions import ASSERTION_TYPE, assertion_read
from federations.endpoints import collection
from federations.services.endpoint_settings import endpoint_settings_set
from federations.services.entities import entities_delete
from federations.services.status import registrations_reinstate
from tenants.doors.jws import jws_verify
from tests.support.chains import Party, signed
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import (
    RP,
    change_status,
    get,
    outcomes_of,
    register,
    revoke,
    submission,
    suspend,
)
from tests.support.trust import (
    SIRTFI,
    Outsider,
    granted,
    intermediate_of,
    keys_of,
    mark_type_of,
    member_of,
    own_configuration,
    policy,
    post,
    refusal,
    resolved,
    rules_save,
    signed_answer,
    worker_run,
)

REFUSED = (401, "invalid_client")


def credential(client, federation, typ=None, **changes):
    own = {"iss": client.identifier, "sub": client.identifier, "aud": federation.identifier}
    claims = own | {"jti": secrets.token_hex(), "exp": time.time() + 60} | changes
    return {
        "client_assertion_type": ASSERTION_TYPE,
        "client_assertion": signed(client.key, typ, **claims),
    }


@pytest.fixture
def caller(actor, federation):
    caller = Party(RP)
    caller.registration = register(federation, jwks=caller.jwks)
    modes = {
        "fetch": "required",
        "list": "optional",
        "resolve": "optional",
        "trust_mark_status": "required",
    }
    endpoint_settings_set(actor=actor, federation=federation, authentication=modes)
    return caller


def test_an_assertion_opens_an_endpoint_once(federation, caller):
    parameters = own_configuration(federation)["metadata"]["federation_entity"]
    assert parameters["federation_fetch_endpoint_auth_methods"] == ["private_key_jwt"]
    assert parameters["federation_list_endpoint_auth_methods"] == ["none", "private_key_jwt"]
    assert "ES256" in parameters["endpoint_auth_signing_alg_values_supported"]

    form = {"sub": RP, **credential(caller, federation)}
    assert refusal(get(federation, "/fetch", form)) == REFUSED
    assert (
        signed_answer(federation, post(federation, "/fetch", form), "entity-statement+jwt")["sub"]
        == RP
    )
    assert "used before" in post(federation, "/list", form).json()["error_description"]
    assert (
        get(federation, "/list").json()
        == post(federation, "/list", credential(caller, federation)).json()
    )
    assert post(federation, "/list_extended", credential(caller, federation)).status_code == 405
    assert refusal(post(federation, "/trust_mark_status", {"trust_mark": "a"})) == REFUSED


def test_unfit_assertions_are_refused(federation, caller, subtests):
    anchor, now = federation.identifier, time.time()
    forms = {
        "the endpoint as audience": credential(caller, federation, aud=f"{anchor}/fetch"),
        "a second audience": credential(caller, federation, aud=[anchor, RP]),
        "expired": credential(caller, federation, exp=now - 1),
        "too long-lived": credential(caller, federation, exp=now + 9999),
        "not yet": credential(caller, federation, nbf=now + 999),
        "no jti": credential(caller, federation, jti=None),
        "about another": credential(caller, federation, sub=anchor),
        "another typ": credential(caller, federation, typ="trust-mark+jwt"),
        "another key": credential(Party(RP), federation),
        "a stranger": credential(Party("https://stranger.example"), federation),
        "another client_id": credential(caller, federation) | {"client_id": anchor},
        "no type": credential(caller, federation) | {"client_assertion_type": "x"},
    }
    for name, form in forms.items():
        with subtests.test(name):
            assert refusal(post(federation, "/fetch", {"sub": RP, **form})) == REFUSED
    suspend(caller.registration)
    assert refusal(post(federation, "/list", credential(caller, federation))) == REFUSED


def test_an_entity_below_an_intermediate_authenticates_and_is_the_audience(
    federation, caller, leaf
):
    middle = intermediate_of(federation, leaf)
    below = middle.vouch_for(Outsider(leaf, "below", middle))
    worker_run()
    form = {
        "sub": middle.identifier,
        "trust_anchor": federation.identifier,
        **credential(below, federation),
    }
    answer = signed_answer(federation, post(federation, "/resolve", form), "resolve-response+jwt")
    assert answer["aud"] == below.identifier
    assert "aud" not in resolved(federation, middle)


def test_we_authenticate_where_an_intermediate_demands_it(federation, leaf):
    middle = intermediate_of(federation, leaf)
    below = Outsider(leaf, "below", middle)

    keys = keys_of(federation)

    def guarded(form):
        assertion = assertion_read(
            form["client_assertion"], audience=middle.identifier, now=time.time()
        )
        jws_verify(assertion.token, keys)
        return middle.statement(below)

    middle.vouch_for(below)
    middle.offer("fetch", guarded)
    middle.claims["metadata"]["federation_entity"]["federation_fetch_endpoint_auth_methods"] = [
        "private_key_jwt"
    ]
    worker_run()
    assert resolved(federation, below)


def test_the_admin_switches_authentication(federation, submit):
    submit(f"/admin/federations/federation/{federation.pk}/endpoints/", collection="required")
    assert refusal(get(federation, "/collection")) == REFUSED
    submit(f"/admin/federations/federation/{federation.pk}/change/", name="Renamed")
    assert refusal(get(federation, "/collection")) == REFUSED


def test_events_tell_a_registrations_whole_story(actor, federation):
    rules_save(federation, policy(a={"value": "before it joined"}))
    registration = register(federation)
    register(federation, "https://other.example")
    register(federation, jwks=key_set(), metadata={RELYING_PARTY: {"b": 1}})
    rules_save(registration, policy(b={"essential": True}))
    rules_save(
        federation,
        {"constraints": {"max_path_length": 1}, **policy(a={"value": "before it joined"})},
    )
    suspend(registration, "A private reason")
    change_status(registrations_reinstate, registration)
    revoke(registration)
    entities_delete(actor=actor, entities=[registration.entity])
    outcomes_of(federation, submission(), readmit=True)

    response = get(federation, "/subordinate_events", {"sub": RP})
    claims = signed_answer(federation, response, "entity-events-statement+jwt")
    assert [each.pop("event") for each in claims["federation_registration_events"]] == [
        *("registration", "jwks_update", "metadata_update", "metadata_policy_update"),
        *("constraints_update", "suspension", "reinstatement", "revocation", "registration"),
    ]
    assert all(each.keys() == {"iat"} for each in claims["federation_registration_events"])
    assert refusal(get(federation, "/subordinate_events", {"sub": "https://a.example"})) == (
        404,
        "not_found",
    )


def test_the_collection_lists_what_resolves_at_any_depth(federation, leaf):
    names = {RELYING_PARTY: {"client_name#de": "Bücherei", "logo_uri": "https://a.example", "x": 1}}
    middle, member = intermediate_of(federation, leaf), member_of(federation, leaf, metadata=names)
    below = middle.vouch_for(Outsider(leaf, "below", middle))
    register(federation, "https://unreachable.example")
    worker_run()

    def listed(**parameters):
        page = get(federation, "/collection", parameters).json()
        return [each["entity_id"] for each in page["entities"]], page.get("next")

    first, cursor = listed(limit=2)
    assert (first, listed(**{"from": cursor})) == (
        [below.identifier, middle.identifier],
        ([member.identifier], None),
    )
    assert listed(entity_type=RELYING_PARTY)[0] == [below.identifier, member.identifier]
    asked = {"query": "BÜCH", "entity_claims": "ui_infos", "ui_claims": "display_name"}
    assert get(federation, "/collection", asked).json()["entities"] == [
        {
            "entity_id": member.identifier,
            "ui_infos": {RELYING_PARTY: {"display_name#de": "Bücherei"}},
        }
    ]
    for parameters, error in (
        ({"entity_claims": "jwks"}, (400, "unsupported_parameter")),
        ({"from": "?"}, (404, "page_not_found")),
        ({"trust_anchor": RP}, (404, "invalid_trust_anchor")),
    ):
        assert refusal(get(federation, "/collection", parameters)) == error
    suspend(middle.registration)
    assert listed() == ([member.identifier], None)


def test_a_collection_page_that_finds_nothing_still_leads_on(federation, leaf, monkeypatch):
    monkeypatch.setattr(collection, "MAX_PASSED_OVER", 1)
    *_, holder = (member_of(federation, leaf, name) for name in "abc")
    mark = granted(mark_type_of(federation), holder.identifier)
    holder.claims["trust_marks"] = [{"trust_mark_type": SIRTFI, "trust_mark": mark.jwt}]
    worker_run()
    asked = {"trust_mark_type": SIRTFI, "limit": 1, "trust_anchor": federation.identifier}
    first = get(federation, "/collection", asked).json()
    second = get(federation, "/collection", asked | {"from": first["next"]}).json()
    assert (first["entities"], second["entities"][0]["entity_id"]) == ([], holder.identifier)


def test_closing_one_endpoint_does_not_reopen_one_that_a_colleague_closed(actor, federation):
    for name in ("fetch", "list"):  # Both from the federation as it was read at first.
        changed = endpoint_settings_set(
            actor=actor, federation=federation, authentication={name: "required"}
        )
    assert sorted(changed.endpoints_demanding_authentication) == ["fetch", "list"]
