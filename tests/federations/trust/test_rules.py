import json

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from federations.models import Federation, ImpactPreview
from federations.policies.impact import rules_preview_start
from federations.services.review import request_approve
from tenants.access.models import Action
from tests.support import review
from tests.support.jose import RELYING_PARTY as RP
from tests.support.records import (
    browser_for,
    errors,
    get,
    person_with,
    register,
    script_for,
    statement,
)
from tests.support.trust import (
    Outsider,
    intermediate_of,
    jobs_run,
    member_of,
    policy,
    resolved,
    rules_save,
    worker_run,
)

GRANTS = policy(grant_types={"subset_of": ["code", "refresh"], "essential": True})


def test_one_statement_merges_the_federations_rules_with_the_registrations(
    federation, time_machine
):
    registration = register(federation, entity_types=[RP, "oauth_client"])
    naming = {"naming_constraints": {"permitted": [".example"]}}
    time_machine.shift(10)
    rules_save(federation, GRANTS | {"constraints": naming | {"max_path_length": 3}})
    jobs_run()
    (row,) = get(federation, "/list_extended", {"audit_timestamps": "true"}).json()[
        "immediate_subordinate_entities"
    ]
    assert row["updated"] >= row["registered"] + 10

    own = {
        "constraints": {"allowed_entity_types": [RP, "openid_provider"]},
        "metadata_policy_crit": ["x"],
    }
    rules_save(registration, policy(grant_types={"subset_of": ["code", "implicit"]}) | own)
    claims = statement(federation)
    assert claims["metadata_policy"] == {
        RP: {"grant_types": {"subset_of": ["code"], "essential": True}}
    }
    assert claims["constraints"] == naming | {"max_path_length": 0, "allowed_entity_types": [RP]}
    assert claims["metadata_policy_crit"] == ["x"]

    register(federation, name="Changed", metadata={RP: {"a": 1}})
    assert statement(federation)["metadata_policy"] == claims["metadata_policy"]


def test_rules_that_contradict_each_other_are_refused_from_either_side(federation):
    registration = register(federation)
    rules_save(registration, policy(a={"value": 1}))
    with pytest.raises(ValidationError, match=r"rules for https://rp\.example"):
        rules_save(federation, policy(a={"value": 2}))
    rules_save(federation, {"constraints": {"naming_constraints": {"permitted": [".a"]}}})
    with pytest.raises(ValidationError, match="no host at all"):
        rules_save(registration, {"constraints": {"naming_constraints": {"permitted": [".b"]}}})


def test_the_command_takes_a_policy_file(command, federation, tmp_path):
    register(federation)
    file = tmp_path / "policy.json"
    file.write_text(json.dumps(GRANTS["metadata_policy"]), "utf-16")
    assert command("federation", "edu", "--policy", file).out == federation.identifier
    assert statement(federation)["metadata_policy"] == GRANTS["metadata_policy"]

    file.write_text(json.dumps(policy(a={"value": 1, "one_of": [2]})))
    assert (
        "--policy: openid_relying_party, a: value is 1"
        in command("federation", "new", "--policy", file).error
    )
    assert Federation.objects.count() == 1
    assert "cannot be read" in command("federation", "edu", "--policy", tmp_path).error
    file.write_text("{}")
    command("federation", "edu", "--policy", file)
    assert "metadata_policy" not in statement(federation)


def test_under_four_eyes_rules_wait_for_a_second_person(federation):
    register(federation)
    review.rules_set(federation, four_eyes=True)
    author, other = (person_with(Action.WRITE, federation) for _ in range(2))
    request = rules_save(federation, GRANTS, author).request
    assert federation.rules == {}
    with pytest.raises(PermissionDenied):
        request_approve(actor=author, request=request)
    page = browser_for(other).get(f"/admin/federations/changerequest/{request.pk}/change/")
    assert "metadata_policy.openid_relying_party.grant_types.subset_of" in page.text
    assert "subset_of" in browser_for(other).get(page.context["impact_url"]).text
    request_approve(actor=other, request=request)
    jobs_run()
    assert statement(federation)["metadata_policy"] == GRANTS["metadata_policy"]


@pytest.fixture
def members(federation, leaf):
    def with_grants(*grants):
        return {"metadata": {RP: {"grant_types": list(grants)}}}

    middle = intermediate_of(federation, leaf)
    found = {
        "fits": member_of(federation, leaf, "fits", **with_grants("code")),
        "trimmed": member_of(federation, leaf, "trimmed", **with_grants("code", "implicit")),
        "lacking": middle.vouch_for(Outsider(leaf, "lacking", middle)),
    }
    register(federation, "https://unread.example")
    worker_run()
    return found


def test_the_preview_foretells_what_resolving_then_shows(actor, federation, members):
    preview = rules_preview_start(actor=actor, owner=federation, rules=GRANTS)
    jobs_run()
    preview.refresh_from_db()
    assert (preview.examined, preview.estimated) == (5, 1)
    assert {e.subject: (e.effect, e.is_estimate, e.old, e.new) for e in preview.impacts.all()} == {
        members["lacking"].identifier: ("stops", False, {}, {}),
        "https://unread.example": ("stops", True, {}, {}),
        members["trimmed"].identifier: (
            "changes",
            False,
            {RP: {"grant_types": ["code", "implicit"]}},
            {RP: {"grant_types": ["code"]}},
        ),
    }
    assert resolved(federation, members["lacking"])

    rules_save(federation, GRANTS)
    assert resolved(federation, members["trimmed"])["metadata"] == {RP: {"grant_types": ["code"]}}
    undoing = rules_preview_start(actor=actor, owner=federation, rules={})
    jobs_run()
    assert undoing.impacts.filter(effect="recovers").count() == 2


def test_the_admin_saves_rules_only_from_their_preview(federation, members, submit, admin_client):
    url = f"/admin/federations/federation/{federation.pk}/rules/"
    bad = submit(url, metadata_policy=json.dumps({RP: {"a": {"add": "x"}}}))
    assert "takes an array" in errors(bad)["metadata_policy"]

    page = submit(url, metadata_policy=json.dumps(GRANTS["metadata_policy"]))
    assert "Save, and stop 2 entities" in page.text
    assert "grant_types: It is essential, but missing" in page.text
    preview_url = page.redirect_chain[-1][0]
    assert (
        '<del class="line">implicit</del>'
        in admin_client.get(preview_url, {"effect": "changes"}).text
    )
    assert Federation.objects.get().rules == {}
    admin_client.post(preview_url)
    assert Federation.objects.get().rules == GRANTS

    rules_save(federation, {"constraints": {"max_path_length": 2}})
    assert "has been changed since" in admin_client.post(preview_url).text

    own = members["fits"].registration
    page = submit(f"{url}?registration={own.uid}", constraints='{"allowed_entity_types": []}')
    assert "One entity was examined" in page.text
    admin_client.post(page.redirect_chain[-1][0])
    assert resolved(federation, members["fits"])["metadata"] == {}


def test_a_script_previews_and_saves(federation, members):
    script = script_for(person_with(Action.WRITE, federation))
    started = script.post(
        "/api/v1/impact-previews/", {"federation": "edu", **GRANTS}, "application/json"
    ).json()
    jobs_run()
    url = f"/api/v1/impact-previews/{started['id']}/"
    assert script.get(url).json()["counts"] == {"stops": 2, "changes": 1, "recovers": 0}
    (row,) = script.get(f"{url}impacts/", {"effect": "changes"}).json()["results"]
    assert row["entity_id"] == members["trimmed"].identifier

    assert script.put("/api/v1/rules/edu/", {"policy": {}}, "application/json").status_code == 400
    assert script.put("/api/v1/rules/edu/", GRANTS, "application/json").json()["job"]
    assert script.get("/api/v1/rules/edu/").json()["metadata_policy"] == GRANTS["metadata_policy"]
    own = members["fits"].registration
    owner = script_for(person_with(Action.WRITE, own.entity))
    assert (
        owner.put(f"/api/v1/registration-rules/{own.uid}/", {}, "application/json").status_code
        == 403
    )


def test_the_playground_shows_the_result_or_the_cause(submit, federation):
    url = "/admin/federations/federation/playground/"
    page = submit(url).text
    assert '<del class="line">implicit</del>' in page
    assert "help@example.org</ins>" in page
    clash = json.dumps({RP: {"grant_types": {"add": ["implicit"]}}})
    assert "not valid together" in submit(url, lower=clash).text
    assert "object for each entity type" in errors(submit(url, metadata='{"a": 1}'))["metadata"]
    assert not ImpactPreview.objects.exists()
