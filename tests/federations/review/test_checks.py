"""Weights, waivers, barred keys, and the fields that skip review."""

from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils import timezone

from federations.checks.appraisal import request_appraise
from federations.checks.selectors import entities_counted_by_check, findings_in_force
from federations.checks.services import check_weights_set, waiver_create
from federations.checks.upkeep import findings_advance
from federations.models import BarredKey, Schema
from federations.services.catalogue import entry_create
from federations.services.entities import entity_amend, entity_create
from federations.services.federations import federation_create
from federations.services.review import request_approve
from federations.services.status import registrations_reinstate
from participants.contacts import contacts_add
from participants.models import Domain, Participant
from tenants.doors.key_facts import key_fingerprints
from tests.support.imports import as_csv, codes, counts, entity_rows, imported, previewed
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import (
    RP,
    change_status,
    register,
    script_for,
    statement,
    suspend,
    system,
)
from tests.support.review import change_send, rules_set, status_of, waiting

HOSTS, KEYS = "host_outside_domains", key_set()
HOSTED = {RELYING_PARTY: {"redirect_uris": ["https://hosting.example/back"]}}


def waive(federation, days=0, **values):
    last_day = timezone.localdate() + timedelta(days)
    values = {
        "identifier": RP,
        "code": HOSTS,
        "reason": "A supplier",
        "last_day": last_day,
    } | values
    return waiver_create(actor=system(), federation=federation, **values)


def bar(jwks):
    BarredKey.objects.create(fingerprint=key_fingerprints(jwks)[0], **system().attribution)


def checked():
    while findings_advance():
        pass


def test_a_new_error_blocks_until_that_finding_is_waived(federation, live, member, operator):
    rules_set(federation, {HOSTS: "error"})
    request = change_send(member, live, federation, metadata=HOSTED)
    waive(federation, finding_subject="another.example")
    waive(federation, identifier="https://another.example")
    waive(federation_create(actor=system(), slug="other"))
    with pytest.raises(ValidationError, match=r"do not cover hosting\.example\. Prove the domain"):
        request_approve(actor=operator, request=request)
    assert status_of(request) == "pending"
    waive(federation, finding_subject="hosting.example")
    request_approve(actor=operator, request=request)
    assert statement(federation)["metadata"] == HOSTED


def test_a_waiver_ends_with_its_last_day(federation, live, member, time_machine):
    rules_set(federation, {HOSTS: "error"})
    request = change_send(member, live, federation, metadata=HOSTED)
    waive(federation, days=1)
    blocked = []
    for _ in range(3):
        blocked.append(request_appraise(request).is_blocked)
        time_machine.shift(timedelta(days=1))
    assert blocked == [False, False, True]


def test_old_errors_never_block_a_key_change(federation, live, member, operator):
    rules_set(federation, {HOSTS: "error", "contact_missing": "error"})
    request = change_send(member, live, federation, jwks=KEYS)
    appraisal = request_appraise(request)
    assert (len(appraisal.old_remarks), appraisal.new_remarks) == (3, [])
    request_approve(actor=operator, request=request)
    assert statement(federation)["jwks"] == KEYS


def test_an_error_refuses_an_operators_own_change_and_a_row(federation, live, university, operator):
    Domain.objects.create(participant=university, name="rp0.example", verified_at=timezone.now())
    Domain.objects.create(participant=university, name="rp1.example")
    rules_set(federation, {HOSTS: "error"})
    with pytest.raises(ValidationError, match=HOSTS):
        entity_amend(actor=operator, entity=live, parts={"metadata": HOSTED})
    rows = as_csv(*entity_rows(2, organisation="University"))
    for record in (previewed(rows, federation), imported(rows, federation)):
        assert (counts(record), codes(record)) == (
            {"created": 1, "refused": 1},
            {"line 3": [HOSTS]},
        )


def test_a_barred_key_is_refused_by_every_way_in(federation, live, member, operator):
    request = change_send(member, live, federation, jwks=KEYS)
    holder = register(federation, "https://holder.example", jwks=KEYS)
    suspend(holder)
    bar(KEYS)
    renamed = {"keys": [KEYS["keys"][0] | {"kid": "fresh"}]}
    for attempt in (
        lambda: request_approve(actor=operator, request=request),
        lambda: change_send(member, live, federation, jwks=renamed),
        lambda: change_send(operator, live, federation, jwks=renamed),
        lambda: register(federation, "https://new.example", jwks=renamed),
        lambda: change_status(registrations_reinstate, holder),
    ):
        with pytest.raises(ValidationError, match="barred"):
            attempt()
    register(federation, holder.identifier)
    assert change_status(registrations_reinstate, holder) == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: rules_set(f, {"key_barred": "off"}), "always an error"),
        (lambda f: rules_set(f, {"nothing": "off"}, four_eyes=True), "no check"),
        (lambda f: rules_set(f, {HOSTS: "fatal"}), "error, warning or off"),
        (lambda f: rules_set(f, exempt_parameters=["client_name"]), "Only these"),
        (lambda f: waive(f, code="key_barred"), "always an error"),
        (lambda f: waive(f, days=-1), "five years"),
        (lambda f: waive(f, reason=""), "blank"),
    ],
)
def test_bad_rules_are_refused_whole(federation, change, cause):
    with pytest.raises(ValidationError, match=cause):
        change(federation)
    federation.refresh_from_db()
    assert (federation.version, federation.waivers.count()) == (1, 0)


def test_a_member_neither_weighs_nor_waives(federation, member):
    with pytest.raises(PermissionDenied):
        check_weights_set(actor=member, federation=federation, weights={HOSTS: "off"})
    values = {"identifier": RP, "code": HOSTS, "reason": "Mine"}
    with pytest.raises(PermissionDenied):
        waiver_create(actor=member, federation=federation, last_day=timezone.localdate(), **values)


@pytest.mark.parametrize(
    ("parameters", "parts", "skips"),
    [
        ({"description": "Books", "description#de": "Bücher"}, {}, True),
        ({"logo_uri": "https://rp.example/logo.png"}, {}, True),
        ({"logo_uri": "javascript:alert(1)"}, {}, False),
        ({"description": {"jwks": {}}}, {}, False),
        ({"policy_uri": "https://rp.example/policy"}, {}, False),
        ({"description": "Books", "client_name": "Bank"}, {}, False),
        ({"description": "Books"}, {"jwks": KEYS}, False),
    ],
)
def test_only_exempt_fields_skip_review(federation, live, member, parameters, parts, skips):
    rules_set(federation, exempt_parameters=["description", "logo_uri"])
    metadata = {RELYING_PARTY: parameters}
    entity_amend(actor=member, entity=live, parts={"metadata": metadata, **parts})
    assert (statement(federation).get("metadata") == metadata) is skips
    assert waiting().exists() is not skips


def test_an_exempt_field_carries_nothing_that_waits_with_it(federation, live, member):
    rules_set(federation, exempt_parameters=["description"])
    entity_amend(actor=member, entity=live, parts={"jwks": KEYS})
    entity_amend(
        actor=member, entity=live, parts={"metadata": {RELYING_PARTY: {"description": "B"}}}
    )
    assert statement(federation)["jwks"] != KEYS
    assert waiting().get().proposed.jwks == KEYS


def test_stored_findings_follow_changes_and_time(actor, federation, university, time_machine):
    checked()
    ends = int((timezone.now() + timedelta(days=61)).timestamp())
    register(
        federation, organisation="University", jwks={"keys": [KEYS["keys"][0] | {"exp": ends}]}
    )
    checked()
    assert entities_counted_by_check(federation) == {"contact_missing": 1, HOSTS: 1}

    person = [{"email": "it@university.example"}]
    contacts_add(actor, {university: {"technical": person, "security": person}})
    waive(federation, days=100)
    checked()
    assert entities_counted_by_check(federation) == {}
    for days, code, is_failing in ((2, "key_expiring", False), (60, "key_expired", True)):
        time_machine.shift(timedelta(days))
        checked()
        assert entities_counted_by_check(federation) == {code: 1}
        assert findings_in_force([federation], only_failing=True).exists() is is_failing

    rules_set(federation, {"key_expired": "off"})
    assert not findings_in_force([federation]).exists()
    assert entities_counted_by_check(federation) == {"key_expired": 1}


@pytest.mark.parametrize("kind", ["entities", "participants"])
def test_an_import_gives_nothing_to_an_unchecked_applicant(federation, university, kind):
    Participant.objects.update(is_provisional=True)
    rows = (
        entity_rows(1, organisation="University")
        if kind == "entities"
        else [{"name": "University"}]
    )
    assert codes(imported(as_csv(*rows), federation, kind=kind)) == {"line 2": ["provisional"]}


def test_an_unchecked_applicant_fills_neither_catalogue_nor_directory(university, member):
    Participant.objects.update(is_provisional=True)
    university.refresh_from_db()
    with pytest.raises(PermissionDenied):
        entry_create(actor=member, model=Schema, name="spam", category="Scope")
    assert script_for(member).post("/api/v1/imports/").status_code == 403
    for number in range(10):
        entity_create(actor=member, operator=university, name=f"Service {number}", parts={})
    with pytest.raises(ValidationError, match="up to 10 entities"):
        entity_create(actor=member, operator=university, name="One more", parts={})


def test_one_change_for_two_federations_is_one_revision(actor, federation, live, member):
    register(federation_create(actor=actor, slug="test"), jwks=None)
    first, second = entity_amend(actor=member, entity=live, parts={"jwks": KEYS})
    assert first.revision == second.revision
