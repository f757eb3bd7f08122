"""What OTTO's calls do to the signed documents, and the other way round."""

from datetime import datetime

import pytest

from entities.models import Entity
from federations.models import Document, Federation
from federations.services.federations import (
    federation_create,
    federation_refresh,
    federation_update,
)
from federations.services.status import registrations_reinstate
from tenants.access.models import Action
from tenants.access.services.roles import role_grant
from tenants.jobs.runner import job_work
from tenants.keys.signing import public_key_set
from tests.support.jose import RELYING_PARTY, key_set, verified
from tests.support.otto import Otto, uid
from tests.support.records import (
    ISSUER,
    RP,
    change_status,
    everything_stored,
    fetch,
    get,
    outcomes_of,
    person_with,
    register,
    register_many,
    statement,
    submission,
    suspend,
)

NEW = "https://new.example"


def listed(federation):
    return get(federation, "/list").json()


def mirrored(federation, **parameters):
    """Whether a mirror takes each identifier for live."""
    page = get(federation, "/list_extended", {"audit_timestamps": "true", **parameters}).json()
    return {each["id"]: "revoked" not in each for each in page["immediate_subordinate_entities"]}


def test_linking_publishes_and_unlinking_withdraws(otto, federation, edu):
    keys, metadata = key_set(), {RELYING_PARTY: {"client_name": "Library"}}
    entity = otto.service(jwks=keys, openidMetadata=metadata)
    assert fetch(federation).status_code == 404
    for _again in range(2):
        otto.ok("POST", f"{edu}/entity/{uid(entity)}")
        assert (statement(federation)["jwks"], statement(federation)["metadata"]) == (
            keys,
            metadata,
        )
        otto.ok("DELETE", f"{edu}/entity/{uid(entity)}")
        assert (fetch(federation).status_code, listed(federation)) == (404, [])
    assert otto.get(entity)["registrations"] == [{"federation": edu, "status": "revoked"}]


def test_deleting_withdraws_and_every_mirror_sees_it(otto, federation, edu):
    otto.ok("DELETE", otto.service(federatedBy=edu))
    assert fetch(federation).status_code == 404
    assert mirrored(federation) == mirrored(federation, entity_type=RELYING_PARTY) == {RP: False}


def test_an_entity_is_published_while_it_has_an_identifier_and_keys(otto, actor, federation, edu):
    entity = otto.create("entity", name="Library", federatedBy=edu)
    otto.ok("PUT", entity, {"entityId": RP})
    assert (listed(federation), mirrored(federation)) == ([], {})
    otto.ok("PUT", entity, {"jwks": key_set()})
    assert (listed(federation), statement(federation)["sub"]) == ([RP], RP)

    otto.ok("PUT", entity, {"jwks": None})
    job_work(federation_refresh(actor=actor, federation=federation, lease_job=True))
    registration = federation.registrations.get()
    suspend(registration)
    change_status(registrations_reinstate, registration)
    assert (fetch(federation).status_code, listed(federation)) == (404, [])
    assert mirrored(federation) == {RP: False}
    assert otto.get(entity)["federatedBy"] == [edu]


def test_an_import_completes_an_entity_that_has_no_keys(otto, federation, edu):
    entity = otto.create("entity", name="Library", entityId=RP, federatedBy=edu)
    assert register(federation).entity.uid == uid(entity)
    assert listed(federation) == [RP]


def test_a_new_identifier_revokes_the_former(otto, federation, edu):
    entity = otto.service(federatedBy=edu)
    otto.ok("PUT", entity, {"entityId": NEW})
    assert (fetch(federation).status_code, statement(federation, NEW)["sub"]) == (404, NEW)
    assert mirrored(federation) == {RP: False, NEW: True}
    assert otto.get(f"entity?identifier={NEW}")["entity"] == [entity]
    otto.ok("PUT", entity, {"entityId": RP})
    assert mirrored(federation) == {RP: True, NEW: False}


def test_an_identifier_belongs_to_one_entity_and_not_to_the_federation(otto, federation, edu):
    otto.service()
    other = otto.service(NEW, federatedBy=edu)
    assert otto.refused("PUT", other, {"entityId": RP})[0] == 409
    assert otto.refused(
        "POST", "entity", {"name": "2", "registeredBy": ISSUER, "entityId": RP}
    ) == (
        409,
        f"entityId: Another entity has the identifier {RP}.",
    )
    assert otto.refused("PUT", other, {"entityId": federation.identifier})[0] == 400


@pytest.mark.parametrize("way", ["relink", "recreate", "new keys", "new identifier", "and back"])
def test_only_reinstating_lifts_a_suspension(otto, federation, edu, way):
    entity = otto.service(federatedBy=edu)
    suspend(federation.registrations.get())
    if way == "relink":
        otto.ok("PUT", entity, {"federatedBy": []})
        otto.ok("PUT", entity, {"federatedBy": [edu]})
    elif way == "recreate":
        otto.ok("DELETE", entity)
        entity = otto.create("entity", name="Innocent", federatedBy=edu)
        otto.ok("PUT", entity, {"entityId": RP, "jwks": key_set()})
    elif way == "new keys":
        otto.ok("PUT", entity, {"jwks": None})
        otto.ok("PUT", entity, {"jwks": key_set()})
    else:
        otto.ok("PUT", entity, {"entityId": NEW})
        otto.ok("PUT", entity, {"entityId": RP if way == "and back" else NEW})
    assert not federation.documents.exclude(subject="").exists()
    assert otto.get(entity)["registrations"][0]["status"] == "suspended"
    change_status(registrations_reinstate, federation.registrations.get(entity__uid=uid(entity)))
    assert listed(federation) == [otto.get(entity)["entityId"]]


def test_what_was_registered_elsewhere_reads_correctly(otto, federation, edu):
    keys, types = key_set(), ["openid_provider", RELYING_PARTY]
    register(federation, name="Login", organisation="University", jwks=keys, entity_types=types)
    shown = otto.get(f"{edu}?depth=federates,member")
    (entity,), (member,) = shown["federates"], shown["member"]
    assert (shown["sponsor"], shown["entityId"]) == ([], federation.identifier)
    assert (entity["entityId"], entity["jwks"], entity["entityTypes"]) == (RP, keys, types)
    assert (entity["category"], entity["operatedBy"]) == (["OP", "RP"], member["@id"])


def test_every_answer_can_be_sent_back_and_changes_nothing(otto, federation, edu):
    register(federation, name="Login", organisation="University")
    shown = otto.get(f"{edu}?depth=federates,member")
    before = everything_stored()
    for record in (shown, otto.get(edu), *shown["federates"], *shown["member"]):
        assert otto.ok("PUT", record["@id"], record) is None
    assert everything_stored() == before


def test_the_category_follows_the_types_until_one_is_given(otto):
    entity = otto.service()
    assert otto.get(entity)["category"] == "RP"
    otto.ok("PUT", entity, otto.get(entity) | {"entityTypes": "openid_provider"})
    assert otto.get(entity)["category"] == "OP"
    otto.ok("PATCH", entity, {"op": "add", "path": "category", "value": "Library"})
    assert otto.get(entity)["category"] == ["OP", "Library"]


def test_a_new_federation_gets_a_slug_that_was_never_used_and_publishes(otto):
    sponsor = otto.create("participant", name="Sponsor")
    otto.ok("DELETE", otto.create("federations", name="Forschung & Lehre", sponsor=sponsor))
    for name, slug in [("Forschung, Lehre", "forschung-lehre-2"), ("研究", "federation")]:
        iri = otto.create("federations", name=name, sponsor=sponsor)
        assert otto.get(iri)["entityId"] == f"{ISSUER}/federations/{slug}"
        assert get(Federation.objects.get(slug=slug), "/.well-known/openid-federation").content
    assert otto.refused("PUT", iri, {"entityId": NEW}) == (400, "entityId: This never changes.")


def test_what_is_published_has_read_only_metadata(otto, client, federation, edu):
    entity = otto.service(federatedBy=edu)
    iris = [*otto.get(edu)["metadata"], otto.get(entity)["metadata"]]
    assert otto.get(entity)["registrations"][0]["metadata"] == iris[1]
    for iri in iris:
        record = otto.get(iri)
        served = client.get(record["url"])
        expires = verified(served.content, public_key_set(federation.key_ring_id))["exp"]
        assert served["Content-Type"] == record["metadataFormat"]
        assert datetime.fromisoformat(record["expiration"]).timestamp() == expires
        assert otto.refused("PUT", iri, {"category": "Mine"})[0] == 403
        assert otto.refused("DELETE", iri)[0] == 403
    assert otto.get(f"{entity}?depth=metadata")["metadata"] == otto.get(iris[1])
    assert otto.refused("POST", f"{edu}/metadata/{uid(iris[1])}")[0] == 400
    suspend(federation.registrations.get())
    assert "metadata" not in otto.get(entity)
    assert otto.refused("GET", iris[1])[0] == 404


@pytest.mark.parametrize(
    ("method", "body"),
    [
        ("DELETE", None),
        ("PUT", {"federates": []}),
        ("PATCH", {"op": "replace", "path": "federates", "value": []}),
        ("PATCH", {"op": "remove", "path": "federates"}),
    ],
)
def test_withdrawing_more_than_the_limit_needs_confirming(otto, federation, edu, method, body):
    register_many(federation, 11)
    otto.get(edu)  # A token's first use is noted on it.
    before = everything_stored()
    status, message = otto.refused(method, edu, body)
    assert (status, "11 published" in message, "confirm=true" in message) == (409, True, True)
    assert everything_stored() == before
    otto.ok(method, f"{edu}?confirm=true", body)
    assert not Document.objects.exclude(subject="").exists()


def test_the_limit_is_the_federations_and_counts_only_statements(otto, actor, federation, edu):
    federation_update(actor=actor, federation=federation, withdrawal_limit=2)
    register_many(federation, 3)
    otto.create("entity", name="Unpublished", federatedBy=edu)
    assert otto.refused("PUT", edu, {"federates": None})[0] == 409
    suspend(federation.registrations.first())
    otto.ok("PUT", edu, {"federates": None})
    assert otto.get(edu)["federates"] == []


def test_an_import_does_not_guess_between_two_identifiers(otto, actor, federation, edu):
    test = federation_create(actor=actor, slug="test")
    entity = otto.service(federatedBy=[edu, test.uid])
    tester = person_with(Action.WRITE, test)
    role_grant(
        actor=actor, subject=tester.subject, action=Action.WRITE, record=Entity.objects.get()
    )
    Otto(tester).ok("PUT", entity, {"entityId": NEW})
    for outcome in outcomes_of(federation, submission(RP), submission(NEW)):
        assert [error.code for error in outcome.findings.errors] == ["identifier_changing"]
    assert (listed(federation), listed(test)) == ([RP], [NEW])
