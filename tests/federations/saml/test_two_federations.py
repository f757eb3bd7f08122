"""One entity, whose revision in each federation may have other protocols."""

import pytest

from entities.submissions import Submission
from federations.services.entities import entities_delete
from federations.services.federations import federation_create
from tests.support.imports import counts, imported
from tests.support.records import (
    RP,
    fetch,
    outcomes_of,
    register,
    revoke,
    submission,
    suspend,
    system,
)
from tests.support.review import change_send
from tests.support.saml import SP_ID, query, saml_register, sp


@pytest.fixture
def other(actor):
    return federation_create(actor=actor, slug="test")


def test_a_descriptor_that_comes_from_elsewhere_sheds_no_revocation_or_suspension(
    actor, federation, other
):
    registration = saml_register(federation)
    suspend(registration)
    entities_delete(actor=actor, entities=[registration.entity], revoke=True)
    register(other, descriptor=sp())
    (outcome,) = outcomes_of(federation, Submission(identifier=RP))
    assert [each.code for each in outcome.findings.errors] == ["revoked"]
    outcomes_of(federation, Submission(identifier=RP), readmit=True)
    assert federation.registrations.get().status == "suspended"
    assert (query(federation).status_code, fetch(federation).status_code) == (404, 404)


@pytest.mark.parametrize("is_revoked", [False, True])
def test_an_identifier_from_elsewhere_finds_the_entitys_row(federation, other, is_revoked):
    registration = saml_register(federation)
    if is_revoked:
        revoke(registration)
    register(other, descriptor=sp())
    outcomes = outcomes_of(federation, submission("https://good.example"), submission(RP))
    assert [each.result for each in outcomes] == ["created", "refused" if is_revoked else "updated"]
    assert federation.registrations.get(saml_id=SP_ID).pk == registration.pk


def test_what_one_federation_approves_changes_nothing_in_the_other(federation, other):
    entity = saml_register(federation).entity
    register(other, descriptor=sp())
    assert counts(imported(sp(), federation)) == {"unchanged": 1}
    change_send(system(), entity, other, descriptor="")
    assert counts(imported(sp(name="New"), federation)) == {"updated": 1}
    assert (federation.registrations.get().identifier, fetch(federation).status_code) == (None, 404)
    assert (query(other).status_code, fetch(other).status_code) == (404, 200)
    entity.refresh_from_db()
    assert (entity.identifier, entity.saml_id) == (RP, SP_ID)
