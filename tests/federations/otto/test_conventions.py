"""Bad input, ETags, paging, searching, and the number of queries."""

import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given, settings
from hypothesis import strategies as st

from entities.models import Entity
from federations.otto import answers, paging, reading
from federations.otto.kinds import KINDS
from tenants.access.models import Action
from tenants.audit.models import AuditEntry
from tenants.doors.json_text import json_canonical
from tests.support.jose import key_set
from tests.support.otto import holder_of, uid
from tests.support.records import ISSUER, RP, everything_stored, register_many

UNKNOWN = "0" * 24
PRIVATE_KEY = key_set()["keys"][0] | {"d": "c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0c2U"}


@pytest.fixture
def records(otto):
    participant = otto.create("participant", name="University")
    federation = otto.create("federations", name="Research", sponsor=participant)
    return {
        "participant": participant,
        "federations": federation,
        "entity": otto.service(federatedBy=federation),
        "metadata": otto.create("metadata", category="OpenID"),
        "schema": otto.create("schema", name="email", category="Scope", required=False),
    }


BAD_BODIES = [
    ("entity", "", "not valid JSON"),
    ("entity", "[]", "must be a JSON object"),
    ("entity", b"\xff\xfe\xfd", "JSON"),
    ("entity", '{"x": NaN}', "NaN"),
    ("entity", '{"x": "\\u0000"}', "NUL"),
    ("entity", '{"x": ' + "[" * 40 + "]" * 40 + "}", "nested"),
    ("entity", {"x": "x" * 1_000_000}, "larger than"),
    ("entity", {"x": "x" * 100_001}, "Further properties"),
    ("entity", {"x": PRIVATE_KEY}, "private key"),
    ("entity", {"name": None}, "name: This property is required"),
    ("entity", {"name": 7}, "name: Give a string"),
    ("entity", {"name": "Two\nlines"}, "name: A name is one line"),
    ("entity", {"name": "x" * 256}, "name: A name has 1 to 255"),
    ("entity", {"description": "x" * 4001}, "description: A text has up to"),
    ("entity", {"url": "javascript:alert(1)"}, "url: Enter a URL"),
    ("entity", {"category": ["OP", " "]}, "category: Give one line"),
    ("entity", {"registeredBy": "https://elsewhere.example"}, "registeredBy: Name this"),
    ("entity", {"entityId": "http://rp.example"}, "entityId: The URL must start with https"),
    ("entity", {"entityTypes": ["two words"]}, "entityTypes: An entity type is one word"),
    ("entity", {"jwks": {"keys": []}}, "jwks: The key set is empty"),
    ("entity", {"jwks": {"keys": [PRIVATE_KEY]}}, "jwks: This holds a private key"),
    ("entity", {"openidMetadata": {"openid_provider": 1}}, "openidMetadata: Metadata is"),
    ("entity", {"intermediate": "yes"}, "intermediate: Give true or false"),
    ("entity", {"operatedBy": [UNKNOWN, UNKNOWN]}, "operatedBy: Give"),
    ("entity", {"operatedBy": UNKNOWN}, "operatedBy: No Federation or Participant"),
    ("entity", {"federatedBy": f"https://elsewhere.example/otto/federations/{UNKNOWN}"}, "IRI"),
    ("entity", {"federatedBy": f"{ISSUER}/otto/entity/{UNKNOWN}"}, "IRI of a Federation"),
    ("federations", {"adminContact": {}, "executiveContact": {}}, "Send one"),
    ("federations", {"sponsor": []}, "sponsor: This property is required"),
    ("federations", {"federates": [f"{n:024x}" for n in range(1001)]}, "up to 1,000 links"),
    ("federations", {"federationPolicy": "policy"}, "federationPolicy: Enter a URL"),
    ("federations", {"badgeSupported": ["no iri"]}, "badgeSupported: Give an absolute IRI"),
    ("federations", {"securityContact": ["Ada"]}, "securityContact: Give a JSON object"),
    ("participant", {"securityContact": [{}] * 51}, "securityContact: A role has up to 50"),
    ("participant", {"technicalContact": {"key": PRIVATE_KEY}}, "private key"),
    ("metadata", {"expiration": "13/13/2017"}, "expiration: Give a date"),
    ("metadata", {"expiration": "0001-01-01T00:00:00+05:00"}, "expiration: Give a date"),
    ("metadata", {"category": ""}, "category: This property is required"),
    ("schema", {"required": "false"}, "required: Give true or false"),
    ("schema", {"sameAs": ["nowhere"]}, "sameAs: Enter a URL"),
]


def test_a_bad_body_is_named_and_changes_nothing(otto, records, subtests):
    before = everything_stored()
    for path, bad, expected in BAD_BODIES:
        with subtests.test(expected):
            body = {"description": "Lost", "note": "Lost"} | bad if isinstance(bad, dict) else bad
            status, message = otto.refused("PUT", records[path], body)
            assert (status, expected in message) == (400, True), message
    assert everything_stored() == before


@pytest.mark.parametrize("kind", KINDS.values(), ids=lambda kind: kind.path)
def test_creating_names_every_required_property(otto, kind):
    required = [each.name for each in kind.properties if each.required]
    expected = [f"{name}: This property is required." for name in required]
    assert otto.call("POST", kind.path, {}).json() == {"error": expected}


def test_a_creation_that_fails_at_its_last_link_leaves_nothing(otto, records):
    before = everything_stored()
    body = {"name": "New", "registeredBy": ISSUER, "sponsor": records["participant"]}
    assert otto.refused("POST", "federations", body | {"supports": UNKNOWN})[0] == 400
    assert everything_stored() == before


@pytest.mark.parametrize(
    "last",
    [
        {"op": "remove", "path": "name"},
        {"op": "remove", "path": "sponsor"},
        {"op": "remove", "path": "registeredBy"},
        {"op": "replace", "path": 'securityContact[name eq "Nobody"]', "value": {}},
        {"op": "add", "path": "member", "value": UNKNOWN},
        {"op": "add", "path": "url", "value": False},
        {"op": "move", "path": "name"},
        {"op": "replace", "path": "entityId", "value": RP},
    ],
)
def test_a_patch_is_all_or_nothing(otto, records, last):
    before = everything_stored()
    operations = [{"op": "remove", "path": "federates"}, {"op": "add", "value": {"x": 0}}, last]
    assert otto.refused("PATCH", records["federations"], operations)[0] == 400
    assert everything_stored() == before


def test_other_methods_and_paths_answer_in_the_same_form(otto, records):
    assert otto.refused("PATCH", records["metadata"], {})[0] == 405
    assert otto.refused("PATCH", records["schema"], {})[0] == 405
    assert otto.refused("POST", records["entity"], {})[0] == 405
    assert (
        otto.refused("PATCH", records["entity"], {"op": "remove", "path": "registrations"})[0]
        == 400
    )
    assert otto.refused("GET", "badge")[0] == 404
    assert otto.refused("GET", "entity/%00") == (404, "Invalid Entity Id")
    assert otto.refused("GET", f"registrationAuthority/{UNKNOWN}")[0] == 404
    assert otto.ok("GET", "federation/", Accept="text/html") == otto.get("federations")


@pytest.mark.parametrize("expression", [".name[", ".a" * 501, ",".join([".a"] * 11), ""])
def test_a_bad_filter_is_refused_before_anything_is_read(otto, records, expression):
    with CaptureQueriesContext(connection) as queries:
        response = otto.call("GET", f"entity?filter={expression}")
    assert (response.status_code, response.json()["error"]) == (400, ["Invalid jspath"])
    assert response.json()["detail"]
    assert not any("entities_entity" in query["sql"] for query in queries)


TEXTS = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | TEXTS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=5,
)
PERSONS = st.dictionaries(
    st.sampled_from(["name", "email", "contactNo"]) | TEXTS, VALUES, max_size=4
)


def test_unknown_properties_and_persons_come_back_as_sent(otto, records):
    @settings(max_examples=40)
    @given(st.sampled_from(list(records)), VALUES, st.lists(PERSONS, max_size=3))
    def kept(path, value, persons):
        sent = {"x-note": value, "securityContact": persons}
        otto.ok("PUT", records[path], sent)
        shown = otto.get(records[path])
        assert json_canonical({name: shown.get(name) for name in sent}) == json_canonical(sent)

    kept()


def test_true_replaces_one_and_the_log_names_no_person(otto, records):
    for value in (1, True):
        body = {"flag": value, "owner": "Ada", "adminContact": {"name": "Ada"}}
        otto.ok("PUT", records["federations"], body)
    shown = otto.get(records["federations"])
    assert (shown["flag"] is True, shown["executiveContact"]) == (True, [{"name": "Ada"}])
    assert "Ada" not in str(list(AuditEntry.objects.values()))


def test_the_only_sponsor_can_be_replaced(otto, records):
    successor = otto.create("participant", name="Successor")
    otto.ok("PUT", records["federations"], {"sponsor": {"@id": successor}})
    assert otto.get(records["federations"])["sponsor"] == [successor]


@pytest.mark.parametrize("kind", KINDS.values(), ids=lambda kind: kind.path)
def test_if_match_guards_every_write(otto, records, kind):
    iri = records[kind.path]
    stale = otto.call("GET", iri)["ETag"]
    assert otto.call("GET", f"{iri}?filter=.name")["ETag"] == stale
    otto.ok("PUT", iri, {"note": 1}, **{"If-Match": f'"other", {stale}'})
    patch = [("PATCH", {"op": "remove", "path": "note"})] if kind.takes_patch else []
    for method, body in [("PUT", {"note": 2}), ("DELETE", None), *patch]:
        assert otto.refused(method, iri, body, **{"If-Match": stale})[0] == 412
    assert otto.refused("PUT", iri, {"note": 2}, **{"If-Match": "unquoted"})[0] == 412
    assert otto.get(iri)["note"] == 1
    otto.ok("PUT", iri, {"note": 2}, **{"If-Match": "*"})


def test_a_link_from_the_other_end_changes_the_etag(otto, records):
    federation = records["federations"]
    stale = {"If-Match": otto.call("GET", federation)["ETag"]}
    otto.service("https://second.example", federatedBy=federation)
    assert otto.refused("PUT", federation, {"federates": [records["entity"]]}, **stale)[0] == 412
    assert (
        otto.refused("POST", f"{federation}/participant/{uid(records['participant'])}", **stale)[0]
        == 412
    )


def test_paging(otto, federation, monkeypatch):
    register_many(federation, 7)
    iris = otto.get("entity")["entity"]
    assert [uid(iri) for iri in iris] == [each.uid for each in Entity.objects.order_by("pk")]
    monkeypatch.setattr(paging, "MAX_PAGE_LENGTH", 5)
    for query, page, length, start in [
        ("pageno=2&pagelength=3", iris[3:6], 3, 4),
        ("pageno=3&pagelength=3", iris[6:], 3, 7),
        ("pageno=-4&pagelength=3", iris[:3], 3, 1),
        (f"pageno={10**30 + 1}&pagelength=3", [], 3, 3 * 10**30 + 1),
        ("pagelength=6", iris[:5], 5, 1),
        ("pageno=2&pagelength=0&unknown=1", iris[5:], 5, 6),
    ]:
        counts = {"totalResults": 7, "itemsPerPage": length, "startIndex": start}
        assert otto.get(f"entity?{query}") == {"entity": page, **counts}
    for query in ("pageno=one", "pagelength=-1", "pagelength=1.5", "federation=edu!", "name=%00"):
        assert otto.refused("GET", f"entity?{query}")[1].startswith(query.partition("=")[0])


def test_searching(otto, records, edu):
    participant, federation, rp = records["participant"], records["federations"], records["entity"]
    op = otto.service(
        "https://op.example", name="Login", entityTypes="openid_provider", operatedBy=participant
    )
    own = otto.service(
        "https://own.example", category="Tools", operatedBy=edu, supports=records["schema"]
    )
    otto.ok("PUT", edu, {"member": participant, "supports": records["schema"]})
    for query, expected in [
        ("entity?name=Login", [op]),
        ("entity?name=login", []),
        ("entity?search=LOG", [op]),
        (f"entity?identifier={RP}", [rp]),
        (f"entity?entityId={RP}/", []),
        ("entity?category=RP", [rp]),
        ("entity?category=OP", [op]),
        ("entity?category=Tools", [own]),
        ("entity?entityType=openid_relying_party", [rp, own]),
        (f"entity?federation={federation}", [rp]),
        (f"entity?operator={uid(participant)}", [op]),
        (f"entity?operator={edu}", [own]),
        (f"entity?operator={UNKNOWN}", []),
        (f"federations?identifier={ISSUER}/federations/edu", [edu]),
        (f"federations?member={participant}", [edu]),
        (f"participant?federation={federation}", []),
        ("metadata?category=OpenID", [records["metadata"]]),
        (f"schema?federation={uid(edu)}&category=Scope&name=email", [records["schema"]]),
    ]:
        found = otto.get(query)
        assert (found[query.partition("?")[0]], found["totalResults"]) == (
            expected,
            len(expected),
        ), query
    assert otto.get('entity?filter=.entity{.name^="log"}.entityId') == {
        "entity": {"entityId": ["https://op.example"]}
    }


def test_a_large_expansion_gives_the_same_answer_through_a_file(otto, federation, edu, monkeypatch):
    register_many(federation, 5)
    path = f"{edu}?depth=federates,member,registeredBy"
    expected = otto.get(path)
    monkeypatch.setattr(answers, "BATCH_SIZE", 2)
    monkeypatch.setattr(reading, "BATCH_SIZE", 2)
    monkeypatch.setattr(answers, "MAX_FILTERED_RECORDS", 4)
    response = otto.call("GET", path)
    assert response.streaming
    assert json.loads(response.getvalue()) == expected
    assert otto.refused("GET", f"{edu}?filter=.federates.name") == (400, "Invalid jspath")
    assert len(otto.get(f"{edu}?filter=.federates")["federates"]) == 5


QUERY_COUNTS = {
    "entity": 5,
    "entity?depth=entity": 14,
    "participant?depth=participant": 9,
    "federations?depth=federations": 14,
    "schema?depth=schema": 8,
    "metadata?depth=metadata": 8,
    "{edu}": 13,
    "{edu}?depth=federates,member,sponsor,supports,metadata": 36,
    "{entity}": 13,
    "{entity}?depth=federatedBy,operatedBy,supports": 29,
}


@pytest.mark.parametrize("size", [1, 6])
@pytest.mark.parametrize("reader", ["tenant", "federation"])
def test_the_number_of_queries_is_fixed(otto, tenant, federation, edu, size, reader):
    for n in range(size):
        owner = otto.create("participant", name=f"{n}", memberOf=edu, securityContact={"name": "A"})
        schema = otto.create("schema", name="a", category="Scope", required=True, supportedBy=edu)
        otto.ok("POST", f"{edu}/sponsor/{uid(owner)}")
        otto.ok("POST", f"{edu}/metadata/{uid(otto.create('metadata', category='OpenID'))}")
        second = otto.create("federations", name=f"Second {n}", sponsor=owner)
        links = {"operatedBy": owner, "federatedBy": [edu, second], "supports": schema}
        entity = otto.service(f"https://rp{n}.example", **links)
        holder_of(Action.WRITE, Entity.objects.last()).ok("PUT", entity, {"intermediate": True})
    caller = holder_of(Action.READ, tenant if reader == "tenant" else federation)
    caller.get("entity")
    counts = {}
    for path in QUERY_COUNTS:
        with CaptureQueriesContext(connection) as queries:
            caller.get(path.format(edu=edu, entity=entity))
        counts[path] = len(queries)
    assert counts == QUERY_COUNTS
