import json

import pytest

from federations.models import Move, Registration
from tenants.access.models import Action
from tests.support import review
from tests.support.jose import RELYING_PARTY as RP
from tests.support.jose import key_set
from tests.support.records import get, person_with, register, revoke, script_for, statement
from tests.support.trust import (
    Outsider,
    jobs_run,
    policy,
    resolved,
    rules_save,
    signed_answer,
    worker_run,
)

SHARED = policy(grant_types={"default": ["code"]})


@pytest.fixture
def old(federation, leaf):
    old = Outsider(leaf, "old", constraints={"max_path_length": 1}).as_authority()
    own_rules = policy(grant_types={"default": ["code"]}, contacts={"add": ["ops"]})
    old.plain = old.vouch_for(Outsider(leaf, "plain", old, federation), **SHARED)
    old.ruled = old.vouch_for(
        Outsider(leaf, "ruled", old, federation),
        **own_rules,
        metadata={RP: {"client_name": "Vouched"}},
        trust_marks=[],
        organization_type="public",
    )
    old.middle = old.vouch_for(
        Outsider(leaf, "middle", old).as_authority(),
        **SHARED,
        constraints={"allowed_leaf_entity_types": [RP]},
    )
    old.gone = old.vouch_for(Outsider(leaf, "gone", old), **SHARED)
    old.gone.go_away()
    old.subordinates["https://keyless.example"] = {"jwks": {"keys": []}}
    rules_save(federation, SHARED)
    return old


def test_the_command_previews_imports_and_compares(federation, old, command):
    arguments = ("movein", old.identifier, "--federation", "edu")
    preview = command(*arguments, "--dry-run")
    assert preview.out.splitlines() == [
        "4 created, 0 updated, 0 unchanged, 1 refused",
        "0 same, 0 narrower, 0 differs, 5 missing",
    ]
    for note in (
        "allowed_leaf_entity_types is now called",
        "trust_marks belongs in",
        "types are guessed",
        "key set is empty",
    ):
        assert note in preview.err
    assert not Registration.objects.exists()

    result = command(*arguments)
    assert result.out.splitlines()[1] == "1 same, 2 narrower, 1 differs, 1 missing"
    assert "differs in constraints, organization_type" in result.err
    assert result.error == "1 of the subordinates were refused."
    assert statement(federation, old.middle.identifier)["constraints"] == {
        "max_path_length": 1,
        "allowed_entity_types": [RP],
    }
    assert Registration.objects.get(identifier=old.plain.identifier).rules is None
    worker_run()
    assert resolved(federation, old.ruled)["metadata"] == {
        RP: {"client_name": "Vouched", "grant_types": ["code"], "contacts": ["ops"]}
    }
    events = get(federation, "/subordinate_events", {"sub": old.ruled.identifier})
    assert (
        len(
            signed_answer(federation, events, "entity-events-statement+jwt")[
                "federation_registration_events"
            ]
        )
        == 1
    )

    assert command(*arguments).out.startswith("0 created, 0 updated, 4 unchanged")
    old.vouch_for(old.plain, **policy(contacts={"essential": True}))
    assert command(*arguments).out.startswith("0 created, 1 updated, 3 unchanged")


def test_what_is_revoked_or_contradicts_our_rules_stays_out(federation, old, command):
    revoke(register(federation, old.plain.identifier))
    old.vouch_for(old.ruled, **policy(grant_types={"default": ["other"]}))
    result = command("movein", old.identifier, "--federation", "edu")
    assert result.out.startswith("2 created, 0 updated, 0 unchanged, 3 refused")
    assert "was revoked" in result.err
    assert "in one policy" in result.err


def test_an_anchor_with_other_keys_or_none_at_all_is_refused(old, command, tmp_path):
    (file := tmp_path / "keys.json").write_text(json.dumps(key_set()))
    assert (
        "None of the given keys"
        in command("movein", old.identifier, "--federation", "edu", "--keys", file).error
    )
    assert "status 404" in command("movein", f"{old.identifier}/no", "--federation", "edu").error


def test_the_admin_imports_what_the_preview_showed(federation, old, submit, admin_client):
    url = submit("/admin/federations/move/add/", source=old.identifier).redirect_chain[-1][0]
    jobs_run()
    assert "nothing has changed yet" in admin_client.get(url).text
    shown = old.plain.jwks
    old.subordinates[old.plain.identifier]["jwks"] = key_set()
    admin_client.post(url)
    jobs_run()
    assert statement(federation, old.plain.identifier)["jwks"] == shown
    assert "organization_type" in admin_client.get(url, {"comparison": "differs"}).text

    again = admin_client.post(url, {"again": ""}).url
    jobs_run()
    assert len(admin_client.get(again, {"comparison": "differs"}).context["rows"]) == 2


def test_under_four_eyes_a_script_may_preview_but_not_import(federation, old):
    review.rules_set(federation, four_eyes=True)
    script = script_for(person_with(Action.WRITE, federation))
    script.post(
        "/api/v1/migrations/",
        {"federation": "edu", "entity_id": old.identifier},
        "application/json",
    )
    jobs_run()
    url = f"/api/v1/migrations/{Move.objects.get().uid}/"
    assert len(script.get(f"{url}rows/", {"result": "refused"}).json()["results"]) == 1
    assert script.post(f"{url}start/").status_code == 409
