import json

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from joserfc import jwk

from federations.chains.tasks import rollovers_sweep
from federations.rollovers import services
from federations.services.federations import federation_update
from tenants.access.models import Action
from tenants.keys.hsm import hsm
from tenants.keys.models import SigningKey
from tests.support import review
from tests.support.jose import key_set, new_key, verified
from tests.support.records import (
    RP,
    errors,
    everything_stored,
    fetch,
    get,
    person_with,
    register,
    script_for,
    statement,
    suspend,
)
from tests.support.trust import (
    SIRTFI,
    granted,
    jobs_run,
    keys_of,
    mark_status,
    mark_type_of,
    member_of,
    own_configuration,
    post,
    refusal,
    resolved,
    signed_answer,
    worker_run,
)

DAY = 86400


def statuses():
    return [key.status.value for key in SigningKey.objects.order_by("pk")]


def signing_key():
    return SigningKey.objects.get(signs=True)


def history(federation):
    return signed_answer(federation, get(federation, "/historical_keys"), "jwk-set+jwt")["keys"]


def test_each_step_waits_for_the_copies_of_the_last(actor, federation, time_machine):
    register(federation)
    old, mark = signing_key(), granted(mark_type_of(federation), RP)
    common = {"actor": actor, "federation": federation}
    federation_update(**common, lifetime_seconds=60)
    new = services.rollover_start(**common, algorithm="PS256")
    assert own_configuration(federation)["jwks"]["keys"] == [old.public_jwk, new.public_jwk]
    time_machine.shift(DAY - 10)  # Copies from before the lifetime was shortened.
    with pytest.raises(ValidationError, match="safe from"):
        services.rollover_switch(**common)

    time_machine.shift(20)
    services.rollover_switch(**common)
    with pytest.raises(ValidationError, match="still being signed"):
        services.key_retire(**common, kid=old.kid, early=True)
    jobs_run()
    only_new = {"keys": [new.public_jwk]}
    assert verified(fetch(federation).content, only_new)
    renewed = get(federation, "/trust_mark", {"trust_mark_type": SIRTFI, "sub": RP}).content
    assert verified(renewed, only_new, "trust-mark+jwt")
    with pytest.raises(ValidationError, match="safe from"):
        services.key_retire(**common, kid=old.kid)

    time_machine.shift(61)
    services.key_retire(**common, kid=old.kid)
    assert own_configuration(federation)["jwks"] == only_new
    (former,) = history(federation)
    assert (former["kid"], former["exp"] > former["iat"] + DAY, "revoked" in former) == (
        old.kid,
        True,
        False,
    )
    assert not SigningKey.objects.get(pk=old.pk).sealed_private_key
    assert mark_status(federation, mark.jwt) == "active"


def test_a_schedule_runs_a_whole_rollover_by_itself(actor, federation, time_machine):
    federation_update(actor=actor, federation=federation, rollover_days=30)
    seen = []
    for seconds in (29 * DAY, DAY + 1, DAY - 9, 10, DAY - 9, 10):
        time_machine.shift(seconds)
        rollovers_sweep()
        seen.append(" ".join(statuses()))
    assert seen == ["signing", *["signing next"] * 2, *["former signing"] * 2, "retired signing"]


def test_a_guided_rollover_is_left_to_its_operator(actor, federation, time_machine):
    new = services.rollover_start(actor=actor, federation=federation)
    time_machine.shift(9 * DAY)
    rollovers_sweep()
    with pytest.raises(ValidationError, match="under way"):
        services.rollover_start(actor=actor, federation=federation)
    services.key_retire(actor=actor, federation=federation, kid=new.kid)
    assert statuses() == ["signing", "retired"]


def test_nothing_of_a_compromised_key_is_served_again(actor, federation, leaf):
    member, leaked = member_of(federation, leaf), signing_key()
    mark = granted(mark_type_of(federation), member.identifier)
    worker_run()
    services.key_compromise(actor=actor, federation=federation, kid=leaked.kid, reason="Stolen")

    assert statuses() == ["revoked", "signing"]
    assert fetch(federation, member.identifier).status_code == 503
    asked = {"trust_mark_type": SIRTFI, "sub": member.identifier}
    assert get(federation, "/trust_mark", asked).status_code == 503
    assert all(
        verified(each, keys_of(federation))
        for each in resolved(federation, member)["trust_chain"][1:]
    )
    assert history(federation)[0]["revoked"]["reason"] == "compromised"
    assert mark_status(federation, mark.jwt) == "invalid"
    jobs_run()
    assert statement(federation, member.identifier)
    assert mark_status(federation, get(federation, "/trust_mark", asked).text) == "active"


def test_an_existing_anchors_key_is_imported_and_never_shown(federation, command, tmp_path, submit):
    key = jwk.RSAKey.generate_key(2048, {"kid": "old-anchor"})
    (file := tmp_path / "key.pem").write_bytes(key.as_pem(private=True))
    register(federation)
    listed = command(
        "keys", "import", "--federation", "edu", "--file", file, "--kid", "old-anchor"
    ).out
    assert listed.startswith("next     old-anchor RS256 switch from")
    assert "safe from" in command("keys", "switch", "--federation", "edu").error
    command("keys", "switch", "--federation", "edu", "--early")
    assert verified(
        fetch(federation).content, {"keys": [key.as_dict(private=False) | {"alg": "RS256"}]}
    )
    assert key.as_dict(private=True)["d"] not in everything_stored()

    url = f"/admin/federations/federation/{federation.pk}/keys/import/"
    again = submit(url, text=key.as_pem(private=True).decode())
    assert "has had" in again.text
    assert "PRIVATE KEY" not in again.text
    assert "needs a private signing key" in errors(submit(url, text=json.dumps(key_set())))["text"]


def test_four_eyes_bar_importing_a_key_but_not_an_emergency(federation):
    review.rules_set(federation, four_eyes=True)
    script = script_for(person_with(Action.WRITE, federation))
    body = {"private_key": json.dumps(key_set(new_key(), private=True))}
    assert script.post("/api/v1/keys/edu/import/", body, "application/json").status_code == 409
    keys = script.post(
        "/api/v1/keys/edu/compromise/", {"kid": signing_key().kid}, "application/json"
    ).json()
    assert [each["status"] for each in keys["keys"]] == ["signing", "revoked"]


def test_the_admin_guides_through_the_steps(federation, submit):
    url, old = f"/admin/federations/federation/{federation.pk}/keys/", signing_key()
    assert "Safe from" in submit(f"{url}start/").text
    assert "some logins would fail" in submit(f"{url}switch/").text
    assert "Retire the old key" in submit(f"{url}switch/", early="on").text
    submit(f"{url}retire/?kid={old.kid}", early="on")
    assert history(federation)[0]["revoked"]["reason"] == "superseded"
    submit(f"{url}compromise/?kid={old.kid}", reason="Found later")
    assert history(federation)[0]["revoked"]["reason"] == "compromised"
    assert "The schedule starts one" in submit(f"{url}schedule/", rollover_days=90).text


@pytest.mark.parametrize("algorithm", ["ES256", "RS256", "PS256"])
def test_a_key_in_the_hsm_signs(federation, softhsm, command, algorithm):
    register(federation)
    command("keys", "start", "--federation", "edu", "--hsm", "--algorithm", algorithm)
    assert command("keys", "switch", "--federation", "edu", "--early").error is None
    key = signing_key()
    assert (key.algorithm, bool(key.hsm_label), bytes(key.sealed_private_key)) == (
        algorithm,
        True,
        b"",
    )
    assert verified(fetch(federation).content, {"keys": [key.public_jwk]})


def test_while_the_hsm_is_away_withdrawing_works_and_signing_says_why_not(
    actor, federation, softhsm
):
    hsm().key_generate("theirs", "ES256")
    adoption = {"federation": federation, "label": "theirs", "algorithm": "ES256", "kid": "k1"}
    with pytest.raises(PermissionDenied):
        services.hsm_key_import(actor=person_with(Action.ADMIN, actor.tenant), **adoption)
    services.hsm_key_import(actor=actor, **adoption)
    services.rollover_switch(actor=actor, federation=federation, early=True)
    stays, goes = register(federation), register(federation, "https://goes.example")

    hsm().close()
    softhsm.rename(away := softhsm.with_name("away"))
    assert statement(federation, stays.identifier)
    assert suspend(goes) == 1
    assert refusal(get(federation, "/historical_keys")) == (503, "temporarily_unavailable")
    with pytest.raises(ValidationError, match="The HSM failed"):
        register(federation, "https://new.example")
    away.rename(softhsm)
    assert statement(federation, register(federation, "https://new.example").identifier)
    assert post(federation, "/historical_keys", {}).status_code == 405


def test_an_emergency_passes_over_a_next_key_whose_hsm_is_away(actor, federation, softhsm):
    services.rollover_start(actor=actor, federation=federation, in_hsm=True)
    hsm().close()
    softhsm.rename(softhsm.with_name("away"))
    services.key_compromise(actor=actor, federation=federation, kid=signing_key().kid)
    assert statuses() == ["revoked", "next", "signing"]


def test_no_key_is_retired_while_its_statements_are_served(actor, federation):
    register(federation)
    common, old = {"actor": actor, "federation": federation, "early": True}, signing_key()
    services.rollover_start(actor=actor, federation=federation)
    services.rollover_switch(**common)
    with pytest.raises(ValidationError, match="still being signed"):
        services.key_retire(**common, kid=old.kid)
