"""The document's examples, in the order that a client would follow. Numbers are its sections."""

from types import SimpleNamespace

import pytest
from django.db import transaction

from tests.support.otto import uid
from tests.support.records import ISSUER

VOCABULARY = "https://rawgit.com/KantaraInitiative/wg-otto/master/html/otto-vocab-1.0.html"
CLAIM = "https://docs.kantarainitiative.org/otto/openid-vocab-1.0#UserClaim"
UNKNOWN = "0" * 24


def person(name):
    return {"name": name, "contactNo": "+485647556566"}


CONTACTS = {
    "securityContact": [person("Security Person1")],
    "executiveContact": [person("Executive Person1")],
    "technicalContact": [person("Technical Person1")],
}
PARTICIPANT = {"url": "http://otto.example/otto/participant", "description": "Of it"} | CONTACTS
FEDERATION = {
    "name": "fed1",
    "url": "http://otto.example/otto/federation",
    "description": "The first",
    "dataProtectionCodeOfConduct": "https://fd.example",
    "federationAgreement": "https://fd.example",
    "federationPolicy": "https://fd.example",
} | CONTACTS
METADATA = {"name": "BASIC", "descrption": "BASIC...", "category": f"{ISSUER}/scope.jsonld"}
SCHEMA = {
    "name": "given_name",
    "category": CLAIM,
    "description": "Person's first name",
    "required": False,
    "url": "https://wiki.example/Given_name",
    "sameAs": ["https://schema.org/givenName", "https://erasmus.example/schema/457c"],
}


@pytest.fixture
def made(otto, tenant):
    """§2, then §4.1, §3.1, §6.1, §5.1 and §7.1, with bare ids as the requests have them."""
    own = {"registeredBy": tenant.uid}
    sponsor = otto.create("participant", name="participant 1", **PARTICIPANT, **own)
    member = otto.create("participant", name="participant 2", **PARTICIPANT, **own)
    federation = otto.create("federations", sponsor=uid(sponsor), **FEDERATION, **own)
    metadata = otto.create("metadata", **METADATA)
    entity = otto.ok(
        "POST",
        "entity",
        f'{{"name": "entity 1", "registeredBy": "http://elsewhere.example", "category": "{CLAIM}",'
        f' "registeredBy": "{tenant.uid}", "metadata": "{uid(metadata)}"}}',
    )["@id"]
    schema = otto.create("schema", **SCHEMA)
    authority = f"{ISSUER}/otto/registrationAuthority/{tenant.uid}"
    return SimpleNamespace(**locals())


@pytest.fixture
def linked(otto, made):
    for iri, segment, other in [
        (made.federation, "entity", made.entity),
        (made.federation, "participant", made.member),
        (made.federation, "metadata", made.metadata),
        (made.sponsor, "entity", made.entity),
        (made.schema, "federation", made.federation),
        (made.schema, "entity", made.entity),
    ]:
        assert otto.ok("POST", f"{iri}/{segment}/{uid(other)}") is None
    return made


@pytest.mark.parametrize("prefix", ["", "/otto"])
def test_2_discovery_needs_no_credentials(client, made, prefix):
    response = client.get(f"{prefix}/.well-known/otto-configuration")
    assert response["Content-Type"] == "application/json"
    assert response.json() == {
        "@context": "https://docs.kantarainitiative.org/otto/vocab-1.0",
        "@id": f"{ISSUER}/otto/.well-known/otto-configuration",
        "name": "main",
        "url": ISSUER,
        "description": "The Registration Authority of main",
        "federation_endpoint": f"{ISSUER}/otto/federations",
        "participant_endpoint": f"{ISSUER}/otto/participant",
        "entity_endpoint": f"{ISSUER}/otto/entity",
        "metadata_endpoint": f"{ISSUER}/otto/metadata",
        "schema_endpoint": f"{ISSUER}/otto/schema",
        "registers": [made.federation],
    }


@pytest.mark.parametrize(
    ("path", "name", "message"),
    [
        ("federations", "fed1", "Federation already exist with the same name"),
        ("participant", "participant 1", "Participant already exist with the same name"),
        ("entity", "entity 1", "entity already exist with same name"),
    ],
)
def test_3_1_4_1_5_1_a_name_is_taken_once(otto, made, path, name, message):
    body = {"name": name, "registeredBy": ISSUER, "sponsor": made.sponsor}
    assert otto.refused("POST", path, body) == (409, message)
    response = otto.call("POST", path, body | {"name": "Second"})
    second = response.json()["@id"]
    assert (response.status_code, response["Location"]) == (200, second)
    assert otto.refused("PUT", second, {"name": name}) == (409, message)
    rename = {"op": "add", "path": "name", "value": name}
    assert otto.refused("PATCH", second, rename) == (409, message)


def test_3_2_a_federation_is_read(otto, linked):
    assert otto.get(linked.federation) == FEDERATION | {
        "@context": f"{VOCABULARY}#federation",
        "@id": linked.federation,
        "registeredBy": linked.authority,
        "entityId": f"{ISSUER}/federations/fed1",
        "slug": "fed1",
        "sponsor": [linked.sponsor],
        "federates": [linked.entity],
        "member": [linked.member],
        "operates": [],
        "trustMarkDefinitionSupported": [],
        "badgeSupported": [],
        "supports": [linked.schema],
        "metadata": [linked.metadata, f"{ISSUER}/otto/metadata/{uid(linked.federation)}"],
    }


def test_4_2_a_participant_is_read(otto, linked):
    marks = {"trustMarkAsserted": "http://pa.example", "badgeSupported": ["urn:badge:1"]}
    otto.ok("PUT", linked.sponsor, marks)
    assert otto.get(linked.sponsor) == PARTICIPANT | marks | {
        "@context": f"{VOCABULARY}#participant",
        "@id": linked.sponsor,
        "name": "participant 1",
        "registeredBy": linked.authority,
        "memberOf": [],
        "operates": linked.entity,
    }
    assert otto.get(linked.member)["memberOf"] == [linked.federation]


def test_5_2_an_entity_is_read(otto, linked):
    assert otto.get(linked.entity) == {
        "@context": f"{VOCABULARY}#entity",
        "@id": linked.entity,
        "name": "entity 1",
        "registeredBy": linked.authority,
        "category": CLAIM,
        "operatedBy": linked.sponsor,
        "metadata": linked.metadata,
        "federatedBy": [linked.federation],
        "supports": [linked.schema],
        "entityTypes": [],
        "revision": 1,
        "registrations": [{"federation": linked.federation, "status": "active", "revision": 1}],
    }


def test_6_2_7_2_metadata_and_a_schema_are_read(otto, linked):
    own = {"@context": f"{VOCABULARY}#metadata", "@id": linked.metadata}
    assert otto.get(linked.metadata) == METADATA | own
    assert otto.get(linked.schema) == SCHEMA | {
        "@context": f"{VOCABULARY}#schema",
        "@id": linked.schema,
        "supportedBy": [linked.federation, linked.entity],
    }


@pytest.mark.parametrize("path", ["federations", "participant", "entity", "metadata", "schema"])
def test_3_2_to_7_2_each_type_is_listed_expanded_and_paged(otto, linked, path):
    iris = [each for each in vars(linked).values() if str(each).startswith(f"{ISSUER}/otto/{path}")]
    iris.sort(key=lambda iri: iri == linked.member)
    counts = {"totalResults": len(iris), "itemsPerPage": 0, "startIndex": 1}
    assert otto.get(path) == {path: iris, **counts}
    context = {"@context": f"{ISSUER}/otto/{path}"} if path in ("entity", "schema") else {}
    records = [otto.get(iri) for iri in iris]
    assert otto.get(f"{path}?depth={path}") == {path: records, **counts, **context}
    assert otto.get(f"{path}?pageno=1&pagelength=5") == {path: iris, **counts, "itemsPerPage": 5}


@pytest.mark.parametrize(
    ("record", "depth"),
    [
        ("federation", "federates"),
        ("federation", "federates,sponsor"),
        ("federation", "sponsor,federates"),
        ("member", "memberOf"),
        ("sponsor", "memberOf,operates"),
        ("entity", "registeredBy"),
        ("entity", "federatedBy,supports"),
        ("entity", "metadata,operatedBy"),
        ("schema", "supportedBy"),
    ],
)
def test_1_4_1_depth_shows_linked_records_as_their_own_get_does(otto, linked, record, depth):
    iri = getattr(linked, record)
    expected = otto.get(iri)
    for name in depth.split(","):
        links = expected[name]
        expected[name] = [*map(otto.get, links)] if isinstance(links, list) else otto.get(links)
    assert otto.get(f"{iri}?depth={depth}") == expected


def test_3_2_5_2_any_other_depth_is_refused(otto, linked):
    for path in [
        f"{linked.federation}?depth=description",
        f"{linked.federation}?depth=badgeSupported",
        f"{linked.entity}?depth=depth=federatedBy,supports",
        f"{linked.entity}?depth=operates",
        "federations?depth=federates",
    ]:
        response = otto.call("GET", path)
        assert (response.status_code, response.json()) == (
            400,
            {"error": ["Invalid depth parameter"]},
        )


def test_1_4_2_to_7_2_filters(otto, linked):
    otto.ok("PUT", linked.metadata, {"metadataFormat": "Metadata Format"})
    security = {"securityContact": CONTACTS["securityContact"]}
    for iri, query, expected in [
        (linked.federation, "filter=.name", {"name": ["fed1"]}),
        (linked.federation, "filter=.securityContact", security),
        (linked.federation, "filter=.name,.securityContact", {"name": ["fed1"], **security}),
        (linked.federation, "filter=.securityContact,.name", {"name": ["fed1"], **security}),
        (
            linked.federation,
            "depth=federates&filter=.federates.name",
            {"federates": {"name": ["entity 1"]}},
        ),
        (
            linked.federation,
            'depth=federates&filter=.federates{.name==="entity 1"}',
            {"federates": [otto.get(linked.entity)]},
        ),
        (
            linked.federation,
            'filter=.member{.name==="participant 2"}',
            {"member": [otto.get(linked.member)]},
        ),
        (linked.sponsor, "filter=.name", {"name": ["participant 1"]}),
        (linked.sponsor, "filter=.name,.securityContact", {"name": ["participant 1"], **security}),
        (linked.entity, "filter=.name", {"name": ["entity 1"]}),
        (
            linked.entity,
            "filter=.name,.supports",
            {"name": ["entity 1"], "supports": [linked.schema]},
        ),
        (linked.metadata, "filter=.metadataFormat", {"metadataFormat": ["Metadata Format"]}),
        (linked.schema, "filter=.name", {"name": ["given_name"]}),
    ]:
        assert otto.get(f"{iri}?{query}") == expected, query


def test_3_3_to_7_3_put_changes_only_what_is_sent(otto, linked, tenant):
    own = {"registeredBy": tenant.uid}
    for iri, sent, shown in [
        (linked.federation, FEDERATION | {"description": "New"}, {"description": "New"}),
        (linked.sponsor, PARTICIPANT | own | {"name": "participant1"}, {"name": "participant1"}),
        (
            linked.entity,
            own | {"metadata": uid(linked.metadata), "description": "New"},
            {"description": "New"},
        ),
        (
            linked.metadata,
            {"metadataFormat": "format ....", "expiration": "10/11/2017"},
            {"metadataFormat": "format ....", "expiration": "2017-10-11T00:00:00.000Z"},
        ),
        (linked.schema, SCHEMA | {"required": True}, {"required": True}),
    ]:
        before = otto.get(iri)
        assert otto.ok("PUT", iri, sent) is None
        assert otto.get(iri) == before | shown


def add(path, value):
    return {"op": "add", "path": path, "value": value}


def replace(path, value):
    return {"op": "replace", "path": path, "value": value}


def remove(path):
    return {"op": "remove", "path": path}


def patches(made):
    """Record, body, and what then differs."""
    entity, federation = uid(made.entity), uid(made.federation)
    second, first = person("Executive Person2"), "Security Person1"
    federated, joined = {"federates": [made.entity]}, {"memberOf": [made.federation]}
    standing = {"federation": made.federation, "status": "active", "revision": 1}
    in_federation = {"federatedBy": [made.federation], "registrations": [standing]}
    renamed = [remove("executiveContact"), replace("name", "abc")]
    return {
        "3.4": (
            made.federation,
            add("executiveContact", second),
            {"executiveContact": [*CONTACTS["executiveContact"], second]},
        ),
        "3.4.1 links": (made.federation, add("federates", [entity]), federated),
        "3.4.1 no path": (
            made.federation,
            {"op": "add", "value": {"federates": [entity]}},
            federated,
        ),
        "3.4.1 one value": (
            made.federation,
            {"op": "add", "value": {"federates": entity}},
            federated,
        ),
        "3.4.1 single": (made.federation, add("name", "fed-test"), {"name": "fed-test"}),
        "3.4.1 selector": (
            made.federation,
            add('securityContact[name eq "sec12"]', person("sec1")),
            {"securityContact": [person(first), person("sec1")]},
        ),
        "3.4.1 sub": (
            made.federation,
            add(f'securityContact[name eq "{first}"].name', "Person One"),
            {"securityContact": [person("Person One")]},
        ),
        "3.4.1 several": (
            made.federation,
            {"op": "add", "value": {"name": "n", "description": "d"}},
            {"name": "n", "description": "d"},
        ),
        "3.4.2": (made.federation, replace("federates", [entity]), federated),
        "3.4.2 every item": (
            made.federation,
            replace("securityContact.name", "All"),
            {"securityContact": [person("All")]},
        ),
        "3.4.2 no path": (
            made.federation,
            {"op": "replace", "value": {"executiveContact": [second]}},
            {"executiveContact": [second]},
        ),
        "3.4.3 by id": (
            made.federation,
            [add("federates", entity), remove(f"/federates/{entity}")],
            {},
        ),
        "3.4.3 all": (made.federation, remove("executiveContact"), {"executiveContact": []}),
        "3.4.3 selector": (
            made.federation,
            remove(f'securityContact[name eq "{first}"]'),
            {"securityContact": []},
        ),
        "3.4.3 several": (
            made.federation,
            {"op": renamed},
            {"executiveContact": [], "name": "abc"},
        ),
        "4.4.1": (made.member, add("memberOf", [federation]), joined),
        "4.4.1 no path": (made.member, {"op": "add", "value": {"memberOf": [federation]}}, joined),
        "4.4.2": (
            made.member,
            replace("executiveContact", [second]),
            {"executiveContact": [second]},
        ),
        "4.4.2 no path": (
            made.member,
            {"op": "replace", "value": {"executiveContact": [second]}},
            {"executiveContact": [second]},
        ),
        "4.4.3 all": (made.member, remove("executiveContact"), {"executiveContact": []}),
        "4.4.3 several": (made.member, renamed, {"executiveContact": [], "name": "abc"}),
        "5.4.1": (made.entity, add("federatedBy", federation), in_federation),
        "5.4.1 no path": (
            made.entity,
            {"op": "add", "value": {"federatedBy": federation}},
            in_federation,
        ),
        "5.4.2": (
            made.entity,
            replace("operatedBy", uid(made.member)),
            {"operatedBy": made.member},
        ),
        "5.4.2 no path": (
            made.entity,
            {"op": "replace", "value": {"operatedBy": federation}},
            {"operatedBy": made.federation},
        ),
    }


def test_3_4_4_4_5_4_patches_that_add_and_replace(otto, made, subtests):
    for name, (iri, body, differences) in patches(made).items():
        with subtests.test(name), transaction.atomic():
            before = otto.get(iri)
            assert otto.ok("PATCH", iri, body) is None
            assert otto.get(iri) == before | differences
            transaction.set_rollback(True)


def test_3_4_3_4_4_3_5_4_3_patches_that_remove_links(otto, linked):
    otto.ok("PATCH", linked.federation, remove(f"/federates/{uid(linked.entity)}"))
    otto.ok("PATCH", linked.member, remove(f"/memberOf/{uid(linked.federation)}"))
    assert otto.get(f"{linked.federation}?filter=.federates,.member") == {
        "federates": [],
        "member": [],
    }

    otto.ok("PATCH", linked.entity, add("federatedBy", linked.federation))
    otto.ok("PATCH", linked.entity, remove(f"/federatedBy/{uid(linked.federation)}"))
    otto.ok("PATCH", linked.entity, [remove("operatedBy"), replace("name", "abc")])
    otto.ok("PATCH", linked.entity, remove("operatedBy"))
    entity = otto.get(linked.entity)
    assert (entity["federatedBy"], entity["name"], "operatedBy" in entity) == ([], "abc", False)


def test_5_4_2_the_example_that_lacks_a_brace_is_refused(otto, made):
    body = f'{{"op": "replace", "value": {{"operatedBy": "{uid(made.member)}"}}'
    status, message = otto.refused("PATCH", made.entity, body)
    assert (status, "not valid JSON" in message) == (400, True)


def test_3_6_an_entity_leaves_a_federation(otto, linked):
    entity = uid(linked.entity)
    assert otto.ok("DELETE", f"{linked.federation}/entity/{entity}") is None
    assert otto.get(linked.entity)["federatedBy"] == []
    for path, message in [
        (f"{linked.federation}/entity/{entity}", "Entity doesn't exist in Federation"),
        (f"federations/{UNKNOWN}/entity/{entity}", "Federation doesn't exist"),
        (f"federations/17/entity/{entity}", "Invalid Federation Id"),
        (f"{linked.federation}/entity/17", "Invalid Entity Id"),
    ]:
        assert otto.refused("DELETE", path) == (404, message)


def test_3_8_a_new_service_is_added_to_a_federation(otto, made):
    body = {"name": "entity 2", "registeredBy": made.authority, "metadata": uid(made.metadata)}
    response = otto.call("POST", f"federation/{uid(made.federation)}", body)
    (entity,) = otto.get(made.federation)["federates"]
    assert response.json() == {"@id": made.federation, "entity": entity}
    assert response["Location"] == entity
    assert otto.get(entity)["metadata"] == made.metadata


def test_the_link_routes_that_our_copy_lacks(otto, made):
    for iri, segment, other, name, shown in [
        (made.federation, "sponsor", made.member, "sponsor", [made.sponsor, made.member]),
        (made.member, "federation", made.federation, "memberOf", [made.federation]),
        (made.entity, "federation", made.federation, "federatedBy", [made.federation]),
        (made.entity, "operatedBy/federation", made.federation, "operatedBy", made.federation),
        (made.entity, "operatedBy/participant", made.member, "operatedBy", made.member),
    ]:
        for _twice in range(2):
            assert otto.ok("POST", f"{iri}/{segment}/{uid(other)}/") is None
            assert otto.get(iri)[name] == shown
    assert otto.get(made.federation)["operates"] == []


def test_3_5_to_7_4_deleting_takes_the_links_and_leaves_the_linked(otto, linked):
    assert otto.refused("DELETE", linked.sponsor)[0] == 409
    for iri, label, holder, name in [
        (linked.schema, "Schema", linked.entity, "supports"),
        (linked.metadata, "Metadata", linked.entity, "metadata"),
        (linked.entity, "Entity", linked.federation, "federates"),
        (linked.member, "Participant", linked.federation, "member"),
        (linked.federation, "Federation", linked.sponsor, "memberOf"),
    ]:
        assert otto.ok("DELETE", iri) is None
        assert otto.refused("DELETE", iri) == (404, f"{label} doesn't exist")
        assert not otto.get(holder).get(name)


@pytest.mark.parametrize("method", ["POST", "GET"])
def test_7_7_schema_categories(otto, client, method):
    urls = otto.ok(method, "schema/categories")
    names = ("acr", "scope", "userclaim")
    assert urls == [f"{ISSUER}/schema_category/{name}.jsonld" for name in names]
    assert [client.get(url).json()["@id"] for url in urls] == urls
