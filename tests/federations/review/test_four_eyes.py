"""With four eyes on, whatever widens trust waits for a second person, by every route."""

import json
from dataclasses import replace

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from federations.models import Import, Membership
from federations.services.entities import entity_amend, entity_create
from federations.services.federations import federation_create, federation_update
from federations.services.members import members_add
from federations.services.review import request_approve, request_withdraw
from federations.services.status import registrations_reinstate, registrations_suspend
from participants.services import participant_create
from tenants.access.models import Action, Token
from tenants.access.services.credentials import token_create
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import subject_create
from tenants.keys.starting_keys import starting_keys_store
from tests.support.forms import form_values
from tests.support.imports import as_csv, codes, counts, entity_rows, imported, jobs_work
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.otto import Otto, uid
from tests.support.records import (
    ISSUER,
    RP,
    browser_for,
    fetch,
    person_with,
    records_stored,
    register,
    revoke,
    script_for,
    statement,
    suspend,
)
from tests.support.review import change_send, rules_set, status_of, waiting

NEW, KEYS = "https://new.example", key_set()
EMPTY = {"data": {}, "content_type": "application/json"}
PROPERTIES = {"name": "New", "entityId": NEW, "jwks": KEYS, "entityTypes": [RELYING_PARTY]}


@pytest.fixture(autouse=True)
def four_eyes(federation):
    rules_set(federation, four_eyes=True)


@pytest.fixture
def second(federation):
    return person_with(Action.WRITE, federation)


def by_form(actor, url, **changes):
    browser = browser_for(actor)
    shown = {k: v for k, v in form_values(browser.get(url)).items() if v not in (None, False)}
    response = browser.post(url, shown | changes)
    assert response.status_code == 302, response.context["errors"]


def added_in_the_admin(actor, federation):
    values = {"identifier": NEW, "keys": json.dumps(KEYS), "federation": federation.pk}
    by_form(actor, "/admin/entities/entity/add/", **values, _addanother="1")


def joined_in_the_admin(actor, federation):
    entity = entity_create(actor=actor, name="New", parts={"identifier": NEW, "jwks": KEYS})
    by_form(actor, f"/admin/entities/entity/{entity.pk}/change/", join=federation.pk)


def created_within(actor, federation):
    body = PROPERTIES | {"registeredBy": ISSUER}
    assert "pendingReview" in Otto(actor).ok("POST", f"federations/{federation.uid}", body)


def linked(actor, federation):
    otto = Otto(actor)
    link = f"federations/{federation.uid}/entity/{uid(otto.create('entity', **PROPERTIES))}"
    assert "pendingReview" in otto.ok("POST", link)


def in_a_file(actor, federation):
    record = imported(as_csv({"entity_id": NEW, "jwks": KEYS}), federation, actor=actor)
    assert "awaits_review" in codes(record)["line 2"]


@pytest.mark.parametrize(
    "route", [added_in_the_admin, joined_in_the_admin, created_within, linked, in_a_file]
)
def test_an_admission_waits(federation, operator, second, route):
    route(operator, federation)
    assert fetch(federation, NEW).status_code == 404
    with pytest.raises(PermissionDenied, match="another person"):
        request_approve(actor=operator, request=waiting().get())
    request_approve(actor=second, request=waiting().get())
    assert statement(federation, NEW)["jwks"] == KEYS


CHANGES = {
    "admin": lambda actor, entity, federation: by_form(
        actor, f"/admin/entities/entity/{entity.pk}/change/", keys=json.dumps(KEYS)
    ),
    "otto": lambda actor, entity, _: Otto(actor).ok("PUT", f"entity/{entity.uid}", {"jwks": KEYS}),
    "patch": lambda actor, entity, _: Otto(actor).ok(
        "PATCH", f"entity/{entity.uid}", [{"op": "replace", "path": "jwks", "value": KEYS}]
    ),
    "file": lambda actor, _, federation: imported(
        as_csv({"entity_id": RP, "jwks": KEYS}), federation, actor=actor
    ),
    "whole revision": lambda *arguments: change_send(*arguments, jwks=KEYS),
}


@pytest.mark.parametrize("route", CHANGES)
def test_a_change_waits(federation, live, operator, second, route):
    CHANGES[route](operator, live, federation)
    assert statement(federation)["jwks"] != KEYS
    # Nor does it become what another federation would take over.
    assert Otto(operator).get(f"entity/{live.uid}")["jwks"] != KEYS
    with pytest.raises(PermissionDenied):
        request_approve(actor=operator, request=waiting().get())
    request_approve(actor=second, request=waiting().get())
    assert statement(federation)["jwks"] == KEYS


def test_importing_twice_asks_once(federation, live, operator):
    rows = as_csv(
        *entity_rows(2, organisation="College"), *entity_rows(1, organisation="", entity_id=RP)
    )
    assert counts(imported(rows, federation, actor=operator)) == {"created": 2, "updated": 1}
    assert sorted(waiting().values_list("kind", flat=True)) == ["membership", *["revision"] * 3]
    before = records_stored()
    assert counts(imported(rows, federation, actor=operator)) == {"unchanged": 3}
    assert records_stored() == before


def test_memberships_wait(actor, federation, operator, second):
    members_add(
        actor=operator, owner=federation, records=[participant_create(actor=actor, name="A")]
    )
    for expected in ("created", "unchanged"):
        record = imported("name\nB\n", federation, actor=operator, kind=Import.Kind.PARTICIPANTS)
        assert counts(record) == {expected: 1}
    assert not Membership.objects.exists()
    for request in waiting():
        request_approve(actor=second, request=request)
    assert Membership.objects.filter(status="active").count() == 2


def test_a_members_request_needs_one_operator(federation, live, member, operator):
    request_approve(actor=operator, request=change_send(member, live, federation, jwks=KEYS))
    assert statement(federation)["jwks"] == KEYS


def test_whoever_adds_to_a_request_cannot_approve_it(federation, live, member, operator, second):
    entity_amend(actor=operator, entity=live, parts={"intermediate": True})
    entity_amend(actor=member, entity=live, parts={"jwks": KEYS})
    register(federation, metadata={RELYING_PARTY: {"client_name": "Moved on"}}, jwks=None)
    request = waiting().get()
    assert request.proposed.intermediate
    with pytest.raises(PermissionDenied):
        request_approve(actor=operator, request=request)
    request_approve(actor=second, request=request)


def test_saving_a_form_unchanged_leaves_a_request_alone(actor, federation, live, member, operator):
    register(federation_create(actor=actor, slug="test"), jwks=None)
    request = change_send(member, live, federation, jwks=KEYS)
    by_form(operator, f"/admin/entities/entity/{live.pk}/change/", description="Books")
    assert status_of(request) == "pending"


def test_a_token_or_act_as_counts_as_the_person_behind_it(actor, tenant, federation, live, second):
    admin = person_with(Action.ADMIN, tenant)
    robot = subject_create(actor=actor, name="robot", kind="service")
    role_grant(actor=actor, subject=robot, action=Action.WRITE, record=federation)
    request = change_send(admin, live, federation, jwks=KEYS)

    def approved_with(token):
        headers = {"authorization": f"Bearer {token}"}
        return browser_for(None).post(f"{request.url}approve/", headers=headers, **EMPTY)

    assert "another person" in approved_with(token_create(actor=admin, subject=robot)).text
    assert "no person" in approved_with(token_create(actor=actor, subject=robot)).text
    robots_own = replace(admin, subject=robot, token=Token.objects.get(created_by=admin.subject))
    assert "another person" in approved_with(token_create(actor=robots_own, subject=robot)).text
    with pytest.raises(PermissionDenied):
        request_approve(actor=replace(second, acting_subject=admin.subject), request=request)
    assert script_for(second).post(f"{request.url}approve/", **EMPTY).json()["status"] == "approved"


def reinstate(actor, federation):
    chosen = list(federation.registrations.all())
    return registrations_reinstate(actor=actor, federation=federation, registrations=chosen)


def test_suspending_never_waits_and_reinstating_does(federation, live, operator, second):
    script, registration = script_for(operator), live.registrations.get()
    assert script.post(f"{registration.url}suspend/", **EMPTY).json()["status"] == "suspended"
    answer = script.post(f"{registration.url}reinstate/", **EMPTY).json()
    assert (answer["status"], answer["pending_review"]) == ("suspended", waiting().get().url)
    bulk = {"action": "reinstate", "federation": "edu", "all": True}
    script.post("/api/v1/registrations/bulk/", bulk, content_type="application/json")
    jobs_work()
    assert fetch(federation).status_code == 404
    assert script.post(f"{answer['pending_review']}approve/", **EMPTY).status_code == 403
    request_approve(actor=second, request=waiting().get())
    assert statement(federation)["sub"] == RP


@pytest.mark.parametrize(
    ("meanwhile", "status"),
    [
        (suspend, "rejected"),
        (revoke, "withdrawn"),
        (lambda registration: register(registration.federation), "superseded"),
    ],
)
def test_a_reinstatement_binds_what_was_shown(
    federation, live, operator, second, meanwhile, status
):
    suspend(live.registrations.get())
    reinstate(operator, federation)
    request = waiting().get()
    meanwhile(live.registrations.get())
    with pytest.raises(ValidationError, match=status):
        request_approve(actor=second, request=request)
    assert fetch(federation).status_code == 404


def test_the_asker_can_take_a_reinstatement_back(federation, live, second):
    registrations_suspend(
        actor=second, federation=federation, registrations=live.registrations.all()
    )
    reinstate(second, federation)
    request = waiting().get()
    with pytest.raises(PermissionDenied):
        request_withdraw(actor=person_with(Action.WRITE, federation), request=request)
    request_withdraw(actor=second, request=request)
    assert status_of(request) == "withdrawn"


def test_switching_off_waits_while_the_rest_is_saved(federation, operator, second):
    update = federation_update(actor=operator, federation=federation, four_eyes=False, name="New")
    federation.refresh_from_db()
    assert (federation.four_eyes, federation.name) == (True, "New")
    with pytest.raises(PermissionDenied):
        request_approve(actor=operator, request=update.request)
    request_approve(actor=second, request=update.request)
    federation.refresh_from_db()
    assert not federation.four_eyes


def test_one_person_can_narrow_what_skips_review_but_not_widen_it(federation, operator):
    rules_set(federation, exempt_parameters=["description", "logo_uri"])
    with pytest.raises(ValidationError, match="switch four eyes off first"):
        federation_update(actor=operator, federation=federation, exempt_parameters=["contacts"])
    update = federation_update(
        actor=operator, federation=federation, exempt_parameters=["logo_uri"]
    )
    assert update.federation.exempt_parameters == ["logo_uri"]


def test_one_person_cannot_make_the_federation_anew_with_its_keys(actor, tenant):
    starting_keys_store(tenant, json.dumps(key_set(private=True)))
    tenant.save()
    anchor = federation_create(actor=actor, slug="anchor", identifier=ISSUER, four_eyes=True)
    otto, path = Otto(person_with(Action.ADMIN, tenant)), f"federations/{anchor.uid}"
    assert otto.refused("DELETE", path)[0] == 409
    rules_set(anchor, four_eyes=False)
    otto.ok("DELETE", path)


def test_the_command_line_passes_and_settles_what_waited(federation, live, operator, command):
    suspend(live.registrations.get())
    reinstate(operator, federation)
    federation_update(actor=operator, federation=federation, four_eyes=False)
    assert "is now active" in command("reinstate", RP, "--federation", "edu").out
    command("federation", "edu", "--no-four-eyes")
    assert not waiting().exists()
    assert change_send(operator, live, federation, jwks=KEYS) is None
