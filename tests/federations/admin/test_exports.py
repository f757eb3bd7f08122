import json

import pytest

from federations.services.entities import entity_create
from federations.services.entity_links import entities_link
from federations.services.federations import federation_create
from participants.contacts import contacts_replace
from participants.services import participant_create
from tenants.access.models import Action
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import (
    RP,
    browser_for,
    outcomes_of,
    person_with,
    register,
    revoke,
    submission,
)
from tests.support.spreadsheets import records_of, rows_of

EXPORT = "/admin/entities/entity/export"


@pytest.fixture
def test_federation(actor):
    return federation_create(actor=actor, slug="test")


def test_an_entity_is_exported_in_the_columns_of_an_import(admin_client, federation):
    keys, types = key_set(), ["oauth_client", RELYING_PARTY]
    register(federation, name="Library", organisation="University", jwks=keys, entity_types=types)
    (row,) = records_of(admin_client.get(f"{EXPORT}.csv"))
    assert list(row.items()) == [
        ("entity_id", RP),
        ("name", "Library"),
        ("organisation", "University"),
        ("entity_type", "oauth_client openid_relying_party"),
        ("jwks", json.dumps(keys, sort_keys=True, separators=(",", ":"))),
        ("metadata", "{}"),
        ("intermediate", "false"),
        ("registrations", "edu: active"),
    ]
    assert records_of(admin_client.get(f"{EXPORT}.xlsx")) == [row | {"metadata_continued": ""}]


def test_importing_an_export_changes_nothing(admin_client, federation, command, tmp_path):
    metadata = {RELYING_PARTY: {"client_name": 'Åbo, "main"\n', "max_age": 1.0}}
    register(federation, name="Library", organisation="Åbo; Ltd", metadata=metadata)
    register(federation, "https://hub.example", name="Library", intermediate=True, entity_types=[])
    file = tmp_path / "entities.csv"
    file.write_bytes(admin_client.get(f"{EXPORT}.csv").getvalue())
    before = admin_client.get(f"{EXPORT}.csv").getvalue(), list(federation.registrations.values())
    result = command("register", file, "--federation", "edu")
    assert (result.error, "2 unchanged" in result.out) == (None, True)
    assert admin_client.get(f"{EXPORT}.csv").getvalue() == before[0]
    assert list(federation.registrations.values()) == before[1]


def test_long_metadata_goes_on_in_a_second_cell_of_a_workbook(admin_client, federation):
    metadata = {RELYING_PARTY: {"description": "word " * 11_000}}
    register(federation, metadata=metadata)
    (row,) = records_of(admin_client.get(f"{EXPORT}.xlsx"))
    assert row["metadata_continued"]
    assert json.loads(row["metadata"] + row["metadata_continued"]) == metadata


def test_the_content_is_what_the_chosen_federation_approved(
    admin_client, federation, test_federation
):
    older, newer = key_set(), key_set()
    register(federation, jwks=older)
    outcomes_of(test_federation, submission(jwks=newer))

    def keys_exported(query, browser=admin_client):
        (row,) = records_of(browser.get(f"{EXPORT}.csv?{query}"))
        return json.loads(row["jwks"])

    assert keys_exported("federation=edu") == older
    assert keys_exported("federation=test") == keys_exported("") == newer
    assert keys_exported("", browser_for(person_with(Action.READ, federation))) == older


def test_a_reader_of_one_federation_sees_only_its_side(admin_client, federation, test_federation):
    register(federation)
    revoke(register(test_federation))
    register(test_federation, "https://test.example")

    def standings(browser):
        return [row["registrations"] for row in records_of(browser.get(f"{EXPORT}.csv"))]

    assert standings(admin_client) == ["edu: active; test: revoked", "test: active"]
    assert standings(browser_for(person_with(Action.READ, federation))) == ["edu: active"]


def test_an_applicant_is_pending_and_an_incomplete_entity_a_draft(
    actor, admin_client, federation, test_federation
):
    applicant = register(test_federation, name="Applicant").entity
    owner = person_with(Action.WRITE, applicant)
    entities_link(actor=owner, owner=federation, records=[applicant])
    entity_create(actor=actor, name="Bare", parts={})
    entity_create(actor=actor, name="Keyless", parts={"identifier": "https://keyless.example"})
    organisation = participant_create(actor=actor, name="Member")
    entity_create(
        actor=person_with(Action.WRITE, organisation),
        name="Unreserved",
        parts={"identifier": "https://claimed.example", "jwks": key_set()},
        operator=organisation,
    )
    rows = records_of(admin_client.get(f"{EXPORT}.csv"))
    assert {row["name"]: row["registrations"] for row in rows} == {
        "Applicant": "edu: pending; test: active",
        **dict.fromkeys(["Bare", "Keyless", "Unreserved"], "draft"),
    }


def test_an_organisation_is_exported_with_its_contacts(actor, admin_client):
    values = {"name": "=University", "description": "Old", "url": "https://university.example"}
    persons = [{"email": "b@university.example", "name": "Bo"}, {"name": "Al", "shift": 2}]
    owner = participant_create(actor=actor, **values)
    contacts_replace(actor=actor, owner=owner, persons={"security": persons})
    headings, row = rows_of(admin_client.get("/admin/participants/participant/export.xlsx"))
    assert headings == [
        *values,
        "domains",
        "technical_contact",
        "executive_contact",
        "security_contact",
    ]
    assert [*row[:-1], json.loads(row[-1])] == [*values.values(), "", "", "", persons]
