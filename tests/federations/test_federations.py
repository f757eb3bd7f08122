import json

import pytest
from django.core.exceptions import PermissionDenied

from federations.models import Federation
from federations.services.federations import (
    federation_create,
    federation_delete,
    federation_refresh,
    federation_update,
)
from tenants.access.models import Action
from tests.support.jose import claims_of, key_set, verified
from tests.support.records import ISSUER, everything_stored, get, person_with, register, statement
from tests.support.servers import WELL_KNOWN


def configuration_of(federation):
    token = get(federation, WELL_KNOWN).content
    return verified(token, claims_of(token)["jwks"])


def test_the_configuration_holds_the_endpoints_and_the_presentation(command):
    identifier = command(
        *("federation", "edu", "--name", "Éducation", "--lifetime", 600),
        *("--contact", "ops@edu.example", "--contact", "+00 123"),
        *("--logo-url", "https://edu.example/logo.svg", "--policy-url", "https://edu.example/p"),
    ).out
    claims = configuration_of(Federation.objects.get())
    assert identifier == claims["iss"] == claims["sub"] == f"{ISSUER}/federations/edu"
    assert set(claims) == {"iss", "sub", "iat", "exp", "jwks", "metadata"}
    assert claims["exp"] - claims["iat"] == 600
    assert claims["jwks"]["keys"][0]["alg"] == "ES256"
    assert claims["metadata"] == {
        "federation_entity": {
            "federation_fetch_endpoint": f"{identifier}/fetch",
            "federation_list_endpoint": f"{identifier}/list",
            "federation_extended_list_endpoint": f"{identifier}/list_extended",
            "federation_resolve_endpoint": f"{identifier}/resolve",
            "federation_trust_mark_endpoint": f"{identifier}/trust_mark",
            "federation_trust_mark_list_endpoint": f"{identifier}/trust_mark_list",
            "federation_trust_mark_status_endpoint": f"{identifier}/trust_mark_status",
            "federation_historical_keys_endpoint": f"{identifier}/historical_keys",
            "federation_subordinate_events_endpoint": f"{identifier}/subordinate_events",
            "federation_collection_endpoint": f"{identifier}/collection",
            "organization_name": "Éducation",
            "contacts": ["ops@edu.example", "+00 123"],
            "logo_uri": "https://edu.example/logo.svg",
            "policy_uri": "https://edu.example/p",
        }
    }


def test_running_the_command_again_changes_nothing(command, federation):
    before = everything_stored()
    assert (
        command("federation", "edu", "--entity-id", federation.identifier).out
        == federation.identifier
    )
    assert everything_stored() == before


def test_a_new_lifetime_is_in_every_statement_when_the_command_returns(command, federation):
    register(federation)
    assert command("federation", "edu", "--lifetime", 60).out == federation.identifier
    for claims in (statement(federation), configuration_of(federation)):
        assert claims["exp"] - claims["iat"] == 60


@pytest.mark.parametrize(
    "identifier", [ISSUER, f"{ISSUER}/anchor/", "https://ta.example", "https://TA.example:8443/a/b"]
)
def test_a_federation_answers_at_an_identifier_of_its_own(actor, client, identifier):
    federation = federation_create(actor=actor, slug="edu", identifier=identifier)
    register(federation)
    assert configuration_of(federation)["iss"] == statement(federation)["iss"] == identifier
    host = federation.page_url.split("/")[2]
    assert "How to join" in client.get(federation.page_url, headers={"host": host}).text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Edu"], "slug: Use lower-case"),
        (["new", "--lifetime", 59], "--lifetime:"),
        (["edu", "--lifetime", 10**20], "--lifetime:"),
        (["new", "--name", "Education"], "name: Another federation has this name"),
        (["new", "--logo-url", "javascript:alert(1)"], "--logo-url:"),
        (["new", "--name", json.dumps(key_set(private=True))], "private key"),
        (["new", "--contact", "a\nb"], "--contact:"),
        (["new", "--entity-id", "http://ta.example"], "must start with https"),
        (["new", "--entity-id", "https://a_b.example"], "host name"),
        (["new", "--entity-id", f"{ISSUER}/admin"], "reserved"),
        (["new", "--entity-id", f"{ISSUER}/federations/edu"], "its own slug"),
        (["edu", "--entity-id", "https://ta.example"], "never changes"),
        (["edu", "--algorithm", "RS256"], "signs with ES256"),
    ],
)
def test_bad_options_change_nothing(command, federation, arguments, message):
    before = everything_stored()
    assert message in command("federation", *arguments).error
    assert everything_stored() == before


def test_two_federations_cannot_share_an_identifier(command):
    command("federation", "one", "--entity-id", "https://ta.example")
    error = command("federation", "two", "--entity-id", "https://ta.example/").error
    assert "Another federation has this identifier" in error


def test_each_service_checks_its_actor(tenant, federation):
    reader, editor = person_with(Action.READ, tenant), person_with(Action.WRITE, federation)
    for refused in (
        lambda: federation_create(actor=editor, slug="new"),
        lambda: federation_update(actor=reader, federation=federation, name="New"),
        lambda: federation_refresh(actor=reader, federation=federation),
        lambda: federation_delete(actor=editor, federation=federation),
    ):
        with pytest.raises(PermissionDenied):
            refused()
