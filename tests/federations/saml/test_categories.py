from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from entities.saml.categories import ASSURANCE, HOLDS, RESEARCH, SIRTFI, SIRTFI_2, SUPPORTS
from federations.marks.services import mark_grant, mark_revoke
from federations.marks.types import mark_type_save
from federations.models import CategoryGrant, TrustMark
from federations.rollovers.services import rollover_start, rollover_switch
from federations.saml.categories import (
    category_delete,
    category_grant,
    category_save,
    checklist_of,
    grant_withdraw,
    grants_catch_up,
)
from federations.services.entities import entity_amend
from federations.services.review import request_approve
from tenants.access.models import Action
from tenants.keys.hsm import hsm
from tests.support.imports import imported
from tests.support.jose import key_set
from tests.support.records import RP, errors, person_with, register, revoke, system
from tests.support.review import rules_set, waiting
from tests.support.saml import SECURITY, attributes, labels, saml_register, sp, worker_run
from tests.support.trust import granted, mark_status, mark_type_of


@pytest.fixture
def both(federation):
    return register(federation, descriptor=sp(contacts=SECURITY))


def category(federation, value=SIRTFI):
    return federation.categories.exclude(attribute=SUPPORTS).get(value=value)


def grant(registration, value=SIRTFI, actor=None, **options):
    chosen = category(registration.federation, value)
    return category_grant(
        actor=actor or system(), category=chosen, registration=registration, **options
    )


@pytest.mark.parametrize("through", ["grant", "mark", "entity"])
def test_one_grant_gives_the_attribute_and_the_mark_and_either_withdrawal_ends_both(
    actor, federation, both, through
):
    given = grant(both, evidence="Assessed")
    assert (labels(federation), mark_status(federation, given.mark.jwt)) == ([SIRTFI], "active")
    assert (given.mark.subject, given.mark.type.identifier) == (RP, SIRTFI)
    if through == "entity":
        revoke(both)
        imported(sp(contacts=SECURITY), federation, readmit=True)
    elif through == "mark":
        mark_revoke(actor=actor, mark=given.mark)
    else:
        grant_withdraw(actor=actor, grant=given)
    assert (labels(federation), mark_status(federation, given.mark.jwt)) == ([], "revoked")
    assert not CategoryGrant.objects.exists()


def test_a_mark_that_is_granted_by_itself_brings_the_attribute_until_it_expires(
    federation, both, time_machine
):
    granted(mark_type_of(federation, SIRTFI), RP, days=2)
    assert labels(federation) == [SIRTFI]
    time_machine.shift(timedelta(3))
    worker_run()
    assert labels(federation) == []


def test_the_mark_follows_once_a_saml_entity_has_an_openid_identifier(actor, federation):
    registration = saml_register(federation)
    assert grant(registration, RESEARCH).mark is None
    entity_amend(
        actor=actor, entity=registration.entity, parts={"identifier": RP, "jwks": key_set()}
    )
    worker_run()
    assert (CategoryGrant.objects.get().mark.subject, labels(federation)) == (RP, [RESEARCH])


def test_the_checklist_is_ticked_by_machine_and_a_failing_check_needs_a_word(
    federation, both, submit, admin_client
):
    unmet = [
        each.text for each in checklist_of(category(federation, SIRTFI_2), both) if not each.is_met
    ]
    assert unmet == ["It has Sirtfi too."]
    chosen = category(federation, SIRTFI_2).uid
    url = f"/admin/entities/entity/{both.entity_id}/saml/edu/grant/?category={chosen}"
    assert "It has Sirtfi too." in errors(submit(url, evidence="Seen"))["__all__"]
    submit(url, evidence="Seen", despite_checks=True, review_on="2020-01-01")
    assert labels(federation) == [SIRTFI_2]
    assert "due for review" in admin_client.get("/admin/").text


def test_only_operators_grant_and_four_eyes_hold_a_grant_back(tenant, federation, both):
    with pytest.raises(PermissionDenied):
        grant(both, actor=person_with(Action.ADMIN, both.entity))
    rules_set(federation, four_eyes=True)
    first, second = person_with(Action.WRITE, federation), person_with(Action.WRITE, federation)
    request = grant(both, actor=first)
    assert (labels(federation), TrustMark.objects.count()) == ([], 0)
    request_approve(actor=second, request=request)
    assert (labels(federation), TrustMark.objects.count()) == ([SIRTFI], 1)
    grant_withdraw(actor=first, grant=CategoryGrant.objects.get())
    assert labels(federation) == []


def test_a_category_of_ones_own_is_governed_from_then_on(actor, federation):
    saml_register(federation, sp(extensions=attributes(HOLDS, "urn:ours")))
    own = category_save(
        actor=actor, federation=federation, name="Ours", attribute=HOLDS, value="urn:ours"
    )
    worker_run()
    assert labels(federation) == []
    with pytest.raises(ValidationError, match="Another category has this type"):
        category_save(
            actor=actor, federation=federation, attribute=HOLDS, value="urn:ours", mark_type=SIRTFI
        )
    with pytest.raises(ValidationError, match="standard category stays"):
        category_delete(actor=actor, category=category(federation))
    category_delete(actor=actor, category=own)
    worker_run()
    assert labels(federation) == ["urn:ours"]


def test_an_older_request_for_either_half_does_not_undo_a_withdrawal(federation, both):
    given = grant(both)
    rules_set(federation, four_eyes=True)
    operator = person_with(Action.WRITE, federation)
    grant(both, actor=operator)
    mark_grant(actor=operator, mark_type=given.mark.type, subject=RP)
    other = grant(both, RESEARCH, actor=operator)
    grant_withdraw(actor=operator, grant=given)
    assert list(waiting()) == [other]
    revoke(both)
    assert not waiting().exists()


def test_under_four_eyes_one_person_cannot_tie_a_category_to_a_mark(federation, both):
    rules_set(federation, four_eyes=True)
    own = {"federation": federation, "name": "Ours", "attribute": HOLDS, "value": "urn:ours"}
    with pytest.raises(ValidationError, match="four eyes off"):
        category_save(actor=person_with(Action.WRITE, federation), mark_type="urn:high", **own)


def test_a_mark_that_is_older_than_its_category_brings_the_attribute(actor, federation):
    entity = register(federation).entity
    granted(mark_type_of(federation, SIRTFI), RP)
    entity_amend(actor=actor, entity=entity, parts={"descriptor": sp(contacts=SECURITY)})
    worker_run()
    assert labels(federation) == [SIRTFI]


def test_a_grant_does_not_stay_behind_on_a_former_identifier(actor, federation):
    registration = register(federation)
    own = category_save(
        actor=actor, federation=federation, name="Ours", attribute=HOLDS, value="urn:a"
    )
    category_grant(actor=actor, category=own, registration=registration)
    entity_amend(actor=actor, entity=registration.entity, parts={"identifier": "https://b.example"})
    assert not CategoryGrant.objects.exists()


def test_only_a_migration_grants_what_fails_the_machine_checks(federation):
    imported(sp(extensions=attributes(ASSURANCE, SIRTFI)), federation)
    imported(sp("urn:moved", extensions=attributes(ASSURANCE, SIRTFI)), federation, migrate=True)
    assert (labels(federation), labels(federation, "urn:moved")) == ([], [SIRTFI])


def test_a_mark_that_could_not_be_signed_leaves_nothing_behind_and_comes_later(
    actor, federation, softhsm
):
    rollover_start(actor=actor, federation=federation, in_hsm=True)
    rollover_switch(actor=actor, federation=federation, early=True)
    register(federation, descriptor=sp(extensions=attributes(HOLDS, RESEARCH)))

    hsm().close()
    softhsm.rename(away := softhsm.with_name("away"))
    for _ in range(2):
        grants_catch_up(actor, federation)
    assert (TrustMark.objects.count(), federation.mark_types.count()) == (0, 0)

    away.rename(softhsm)
    grants_catch_up(actor, federation)
    assert mark_status(federation, CategoryGrant.objects.get().mark.jwt) == "active"


def test_a_type_that_is_not_issued_here_holds_up_no_other_mark(actor, federation, monkeypatch):
    monkeypatch.setattr("federations.saml.categories.CATCH_UP_SIZE", 1)
    fields = {"name": "Sirtfi", "is_issued_here": False, "accepts_any_issuer": True}
    mark_type_save(actor=actor, federation=federation, identifier=SIRTFI, **fields)
    register(federation, descriptor=sp(contacts=SECURITY, extensions=attributes(ASSURANCE, SIRTFI)))
    later = sp("urn:later", extensions=attributes(HOLDS, RESEARCH))
    register(federation, "https://later.example", descriptor=later)
    grants_catch_up(actor, federation)
    marks = CategoryGrant.objects.values_list("category__value", "mark__subject")
    assert dict(marks) == {SIRTFI: None, RESEARCH: "https://later.example"}
