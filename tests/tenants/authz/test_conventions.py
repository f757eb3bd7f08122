"""The conventions of the Authorization API, with each example request of its document."""

import re
from urllib.parse import quote
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenants.access.models import Action, Group
from tenants.audit.models import AuditEntry
from tests.support.records import ISSUER, browser_for, everything_stored, person_with
from tests.support.strategies import any_json

GROUP = "groups/name:test:myGroup"
DEFAULT_FIELDS = {"id", "name", "displayName", "description", "status", "uri"}
TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z")


@pytest.fixture
def group(api):
    body = {"group": {"displayName": "Mine", "description": "Text", "extensions": {"a": "1"}}}
    return api.send("POST", f"{GROUP}?createParentFoldersIfNotExist=t", body).json()["group"]


@pytest.fixture
def many(api):
    """Twelve groups, whose display names sort the other way round, and the admins' group."""
    for number in range(12):
        api("PUT", f"groups/name:g{number:02}", {"group": {"displayName": f"d{30 - number}"}})
    return [f"g{number:02}" for number in range(12)]


def test_discovery_leads_to_every_collection_without_credentials(api, client):
    default = client.get("/authz").json()
    assert default["meta"]["structureName"] == "defaultResourceContainer"
    assert default["defaultResource"]["xmlDefaultUri"] == f"{ISSUER}/authz.xml"
    version = client.get(default["defaultResource"]["jsonDefaultUri"]).json()
    root = version["responseMeta"]["serviceRootUri"]
    uris = client.get(root + version["defaultVersionResource"]["v1Uri"]).json()["versionResource"]
    assert len(uris) == 4
    for uri in uris.values():
        assert client.get(root + uri).status_code == 401
        assert api.get(uri.removeprefix("/v1/"))["success"]


def test_the_envelope(api, group):
    answer = api.get(GROUP)
    meta, response_meta = answer["meta"], answer["responseMeta"]
    assert set(answer) == {"status", "success", "group", "meta", "responseMeta"}
    assert TIMESTAMP.fullmatch(meta.pop("lastModified"))
    assert meta == {
        "status": "SUCCESS",
        "statusCode": "SUCCESS",
        "success": True,
        "structureName": "groupContainer",
        "selfUri": f"/v1/groups/id:{group['id']}.json",
    }
    assert TIMESTAMP.fullmatch(response_meta["responseTimestamp"])
    assert (response_meta["httpStatusCode"], response_meta["serverVersion"]) == (200, "1.0")
    assert {"millis", "requestProcessed"} < set(response_meta)


def test_every_uri_of_an_object_is_by_id_and_leads_somewhere(api, group):
    objects = [
        group,
        api.get("folders/name:test")["folder"],
        api.get("entities/netId:root")["entity"],
    ]
    uris = [uri for each in objects for name, uri in each.items() if name.lower().endswith("uri")]
    assert len(uris) == 14
    assert api.get(f"{GROUP}/members")["meta"]["selfUri"] == group["membersUri"]
    for uri in uris:
        assert "/id:" in uri
        assert api.get(uri.removeprefix("/v1/"))["success"]


@pytest.mark.parametrize(
    ("method", "path", "expected"),
    [
        ("GET", "/authz/v1/groups", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups/name:a.txt", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups/a.json", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups/name:a::b.json", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups/name:a%2Fb.json", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups/id:%00.json", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups.json?limit=1&limit=2", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups.json?indent=maybe", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups.json?method=FETCH", "400 INVALID_QUERY"),
        ("GET", "/authz/v1/groups.json?" + "a&" * 1001, "400 INVALID_QUERY"),
        ("GET", "/authz/v2/groups.json", "404 INVALID_PATH"),
        ("PUT", "/authz/v1/nothing.json", "404 INVALID_PATH"),
        ("GET", "/authz/v1/groups/id:0/creators.json", "404 INVALID_PATH"),
        ("GET", "/authz/v1/groups/name:a.json", "404 GROUP_NOT_EXIST"),
        ("PUT", "/authz/v1/groups/id:0.json", "404 GROUP_NOT_EXIST"),
        ("DELETE", "/authz/v1/folders/name:a.json", "404 FOLDER_NOT_EXIST"),
        ("DELETE", "/authz/v1/groups.json", "405 METHOD_NOT_ALLOWED"),
        ("PATCH", "/authz/v1/groups/name:a.json", "405 METHOD_NOT_ALLOWED"),
    ],
    ids=lambda value: value[:50],
)
def test_every_failure_comes_in_the_envelope(api, method, path, expected):
    response = api.client.generic(method, path, headers={"authorization": f"Bearer {api.token}"})
    answer = response.json()
    assert f"{response.status_code} {answer['status']}" == expected
    assert (answer["error"], answer["success"]) == (answer["status"], False)
    assert answer["error_description"]
    assert answer["meta"]["structureName"] == "resultProblem"


def test_401_is_for_the_unknown_and_403_for_the_known(api, jsmith, group):
    api.token = "wrong"
    assert api("GET", GROUP) == "401 UNAUTHENTICATED"
    assert api.send("GET", GROUP)["WWW-Authenticate"] == "Bearer"
    assert jsmith("GET", GROUP) == "403 FORBIDDEN"


def test_a_name_may_hold_a_colon_dots_and_any_letter(api):
    name = "a/:b:Ü.json"
    api.make(f"groups/name:{quote(name)}.json")
    assert api.names("folders?search=a/:") == ["a/:b"]
    assert api.get(f"groups/name:{quote(name)}.json")["group"]["name"] == name
    assert api.names(f"groups/name:{quote(name)}/members") == []
    assert api("GET", "folders/name:A/:b") == "404 FOLDER_NOT_EXIST"


def test_xml_goes_in_and_comes_out(api, many):
    body = """<request><group><displayName>A &lt; é</displayName>
        <extensions><entry key="k">v</entry></extensions><foo/></group></request>"""
    response = api.send("PUT", "groups/name:x.xml", body.encode())
    root = ElementTree.fromstring(response.content)
    assert response["Content-Type"] == "application/xml; charset=utf-8"
    assert (root.tag, root.findtext("created")) == ("groupSaveResponse", "true")
    assert root.findtext("group/extensions/entry[@key='k']") == "v"
    assert root.findtext("group/uri").endswith(".xml")
    assert api.get("groups/name:x")["group"]["displayName"] == "A < é"

    listed = ElementTree.fromstring(api.send("GET", "groups.xml?limit=2&%01=1").content)
    assert [each.findtext("name") for each in listed.findall("groups")] == many[:2]
    assert ElementTree.fromstring(api.send("GET", "nope.xml").content).tag == "resultProblem"


@pytest.mark.parametrize(
    ("suffix", "body", "message"),
    [
        ("xml", b'<!DOCTYPE a [<!ENTITY b "c">]><group/>', "DOCTYPE"),
        ("xml", "<!DOCTYPE a><group/>".encode("utf-16"), "DOCTYPE"),
        ("xml", b"<group>", "well-formed"),
        ("xml", b"<a>" * 40 + b"</a>" * 40, "nested"),
        ("json", b"{", "not valid JSON"),
        ("json", b"[" * 40 + b"]" * 40, "nested"),
        ("json", b" " * 1_000_001, "larger than"),
        ("json", b'{"group": []}', "must be an object"),
        ("json", b'{"group": {"status": "gone"}}', "active or inactive"),
        ("json", b'{"group": {"displayName": 5}}', "displayName"),
        ("json", b'{"group": {"displayName": "a\\nb"}}', "displayName"),
        ("json", b'{"group": {"extensions": {"a": 1}}}', "is a string"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_bad_body_changes_nothing(api, suffix, body, message):
    api.get("groups")
    before = everything_stored()
    response = api.send("PUT", f"groups/name:a:b.{suffix}?createParentFoldersIfNotExist=y", body)
    assert response.status_code == 400
    assert message in response.text
    assert everything_stored() == before


@pytest.mark.parametrize(
    ("query", "fields", "warning"),
    [
        ("", DEFAULT_FIELDS, None),
        ("fields=ID,Group.Name", {"id", "name"}, None),
        ("fields=default", DEFAULT_FIELDS, None),
        ("extraFields=membersUri", DEFAULT_FIELDS | {"membersUri"}, None),
        ("omitFields=uri,status", DEFAULT_FIELDS - {"uri", "status"}, None),
        ("fields=id&extraFields=meta.totalCount", {"id"}, None),
        ("fields=meta.status", DEFAULT_FIELDS, None),
        ("fields=id,foo,bar.id", {"id"}, "Unknown field: foo, Unknown field: bar.id"),
    ],
)
def test_field_selection_in_a_list(api, group, query, fields, warning):
    answer = api.get(f"groups?search=mygroup&{query}")
    assert set(answer["groups"][0]) == fields
    assert answer.get("warning") == warning


def test_field_selection_of_the_documents_example_and_of_all(api, group):
    answer = api.get(f"{GROUP}?fields=id,name,meta.statusCode")
    assert (set(answer["group"]), answer["meta"]) == ({"id", "name"}, {"statusCode": "SUCCESS"})
    assert answer["success"] is True
    assert set(api.get(f"{GROUP}?fields=default")["group"]) == DEFAULT_FIELDS
    assert api.get("groups?search=mygroup&fields=all")["groups"] == [group]
    everywhere = api.get("groups?search=mygroup&fields=allEverywhere")
    assert (everywhere["groups"], everywhere["meta"]["totalCount"]) == ([group], 1)
    assert "totalCount" not in api.get("groups")["meta"]


@pytest.mark.parametrize(
    "query", ["fields=id&omitFields=name", "extraFields=meta.totalCount&fields=meta.limit"]
)
def test_one_type_in_two_selections_is_refused_before_anything_is_saved(api, query):
    assert api("PUT", f"groups/name:a?{query}") == "400 INVALID_QUERY"
    assert not Group.objects.filter(name="a").exists()


def test_paging_by_offset_as_in_the_documents_examples(api, many):
    answer = api.get("groups?offset=5&sortField=name&ascending=false&limit=200")
    assert [each["name"] for each in answer["groups"]] == many[7::-1]
    answer = api.get("groups?offset=4&limit=100&sortField=DISPLAYNAME&extraFields=meta.totalCount")
    assert [each["name"] for each in answer["groups"]] == many[8::-1]
    expected = {
        "offset": 4,
        "limit": 100,
        "sortField": "displayName",
        "ascending": True,
        "totalCount": 13,
    }
    assert expected.items() < answer["meta"].items()


@pytest.mark.parametrize("order", ["sortField=id", "sortField=name&ascending=n"])
def test_paging_by_the_last_value(api, many, order):
    field, seen, cursor = order[10:].partition("&")[0], [], ""
    while page := api.get(f"groups?{order}&limit=5{cursor}")["groups"]:
        seen += [each[field] for each in page]
        cursor = f"&offsetFieldValue={seen[-1]}"
    assert len(seen) == 13
    assert seen == sorted(set(seen), reverse="ascending" in order)


@pytest.mark.parametrize(
    ("query", "limit"), [("", 100), ("limit=5000", 1000), ("pagingEnabled=false", 1000)]
)
def test_the_servers_limits(api, query, limit):
    Group.objects.bulk_create(Group(name=f"g{number}") for number in range(1001))
    answer = api.get(f"groups?{query}")
    assert len(answer["groups"]) == answer["meta"]["limit"] == limit


@pytest.mark.parametrize(
    "query",
    [
        "limit=0",
        "limit=x",
        "limit=1&offset=-1",
        "offset=5",
        "pagingEnabled=false&limit=5",
        "pagingEnabled=false&offsetFieldValue=a",
        "limit=1&offset=1&offsetFieldValue=a",
        "sortField=displayName&offsetFieldValue=a",
        "sortField=description",
    ],
)
def test_bad_paging(api, query):
    assert api("GET", f"groups?{query}") == "400 INVALID_QUERY"


def test_post_inserts_put_does_either_and_save_mode_only_updates(api):
    assert api("PUT", "groups/name:a?saveMode=update") == "412 GROUP_NOT_EXIST"
    assert api("POST", "groups/name:a") == "201 GROUP_CREATED"
    assert api("POST", "groups/name:a") == "409 GROUP_EXISTS"
    assert api("PUT", "groups/name:a?saveMode=update") == "200 GROUP_UPDATED"
    assert api("PUT", "groups/name:a?saveMode=insert") == "400 INVALID_QUERY"
    saved = api.send("PUT", "groups/name:b").json()
    assert (saved["created"], saved["updated"]) == (True, False)
    assert api.send("DELETE", "groups/name:b").json()["deleted"] is True


def test_an_omitted_field_is_kept_and_a_blank_one_is_cleared(api, group):
    def put(fields, query=""):
        saved = api.send("PUT", f"{GROUP}?{query}", {"group": fields}).json()["group"]
        assert (saved["id"], saved["name"]) == (group["id"], group["name"])
        return saved["displayName"], saved["description"], saved["status"], saved["extensions"]

    assert put({"status": "inactive", "id": "x", "name": "x", "foo": 1}) == (
        "Mine",
        "Text",
        "inactive",
        {"a": "1"},
    )
    assert put({"description": None}) == ("Mine", "", "inactive", {"a": "1"})
    assert put({"description": "New"}, "blankMissingFields=true") == ("", "New", "active", {})


def test_if_match(api, group):
    etag = api.send("GET", GROUP)["ETag"]
    assert api.send("GET", f"{GROUP}.xml?fields=id")["ETag"] == etag
    assert api("PUT", GROUP, if_match=f"W/{etag}") == "412 PRECONDITION_FAILED"
    assert api("PUT", "groups/name:new", if_match="*") == "412 PRECONDITION_FAILED"
    newer = api.send("PUT", GROUP, if_match=f'"other", {etag}')["ETag"]
    assert (
        api("PUT", GROUP, if_match=etag)
        == api("DELETE", GROUP, if_match=etag)
        == "412 PRECONDITION_FAILED"
    )
    assert api("DELETE", GROUP, if_match=newer) == "200 GROUP_DELETED"


@pytest.mark.parametrize(
    ("suffix", "body", "content_type", "status"),
    [
        ("xml", "<group/>", "application/xml", 201),
        ("json", "{}", "application/x-www-form-urlencoded", 201),
        ("json", "{", "application/json", 400),
        ("json", "[" * 50_000, "application/json", 400),
    ],
    ids=["xml", "form", "broken", "deep"],
)
def test_a_browsers_post_is_read_like_any_other(tenant, suffix, body, content_type, status):
    browser = browser_for(person_with(Action.ADMIN, tenant), enforce_csrf_checks=True)
    csrf = {"x-csrftoken": str(browser.get("/admin/").context["csrf_token"])}
    url = f"/authz/v1/groups/name:a.{suffix}"
    assert browser.post(url, body, content_type).status_code == 403
    assert browser.post(url, body, content_type, headers=csrf).status_code == status


def test_the_method_parameter_replaces_the_verb(api, jsmith, group):
    assert api("POST", f"{GROUP}?method=get") == "200 SUCCESS"
    assert jsmith("GET", f"{GROUP}?method=DELETE") == "403 FORBIDDEN"
    assert api("GET", f"{GROUP}?method=DELETE") == "200 GROUP_DELETED"


@pytest.mark.parametrize("verb", ["DELETE", "put", "POST"])
def test_a_get_cannot_ride_on_a_cookie_to_change_anything(tenant, group, verb):
    browser = browser_for(person_with(Action.ADMIN, tenant), enforce_csrf_checks=True)
    csrf = browser.get("/admin/").context["csrf_token"]
    url = f"/authz/v1/{GROUP}.json"
    before = everything_stored()
    assert browser.get(url).status_code == 200
    assert (
        browser.get(f"{url}?method={verb}&csrfmiddlewaretoken={csrf}").json()["status"]
        == "FORBIDDEN"
    )
    assert everything_stored() == before
    assert browser.get(f"{url}?method={verb}", headers={"x-csrftoken": str(csrf)}).status_code in (
        200,
        409,
    )


@pytest.mark.parametrize("scheme", ["netId", "netld"])
def test_act_as_has_only_that_subjects_rights_and_records_both(api, jsmith, group, scheme):
    acting = f"actAs={scheme}:jsmith"
    assert api("GET", f"{GROUP}?{acting}") == "403 FORBIDDEN"
    api.make(f"{GROUP}/admins/netId:jsmith")
    assert api("DELETE", f"{GROUP}?{acting}") == "200 GROUP_DELETED"
    assert AuditEntry.objects.latest("pk").actor_name == "root, as jsmith"
    assert jsmith("GET", "groups?actAs=netId:root") == "403 FORBIDDEN"
    assert api("GET", "groups?actAs=netId:nobody") == "400 INVALID_QUERY"


def test_indent_and_unexpected_parameters(api):
    assert b"\n" not in api.send("GET", "groups").content
    assert b'\n  "status"' in api.send("GET", "groups?indent=true").content
    assert b"\n  <status>" in api.send("GET", "groups.xml?indent=YES").content
    answer = api.get("groups?colour=red&limit=5&recursive=true")
    assert answer["warning"] == "Unused HTTP param: colour, Unused HTTP param: recursive"
    assert answer["meta"]["warning"] == answer["warning"]
    assert answer["meta"]["selfUri"] == "/v1/groups.json?limit=5"


PARTS = """groups folders entities members admins permissions allowed read
    name:a name:a:b name:tenant netId:root id:0 name:portal:tenant:viewers"""
PARAMETERS = """fields limit offset offsetFieldValue sortField search parentFolder
    group resource actAs membershipType"""
odd_text = st.binary(max_size=6).map(quote) | st.sampled_from(PARTS.split())


@given(
    st.sampled_from(["GET", "PUT", "DELETE"]),
    st.sampled_from(["groups", "folders", "entities", "permissions"]),
    st.lists(odd_text, max_size=4),
    st.dictionaries(st.sampled_from(PARAMETERS.split()), odd_text, max_size=2),
    st.dictionaries(
        st.sampled_from(["displayName", "status", "extensions", "type", "email"]), any_json
    ),
    st.sampled_from(["json", "xml"]),
)
def test_no_request_gives_a_500(api, method, collection, parts, query, fields, suffix):
    path = f"{'/'.join([collection, *parts])}.{suffix}?" + "&".join(map("=".join, query.items()))
    response = api.send(method, path, dict.fromkeys(["group", "folder", "entity"], fields))
    assert response.status_code < 500
    assert "responseMeta" in response.text
