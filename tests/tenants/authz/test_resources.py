import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from federations.services.federations import federation_delete
from tenants.access.models import Account, Folder, Group
from tests.support.records import register

ADMINS = "groups/name:portal:tenant:admins"


@pytest.fixture
def nested(api, jsmith):
    """all holds staff, staff holds team, and team holds jsmith."""
    api.make("groups/name:all", "groups/name:staff", "groups/name:team")
    api.make("groups/name:all/members/name:staff", "groups/name:staff/members/name:team")
    api.make("groups/name:team/members/netId:jsmith")


def allowed(api, action, record, login="jsmith"):
    return api.get(f"entities/netId:{login}/allowed/{action}/name:{record.resource}")["decision"]


def test_folders(api):
    assert api("PUT", "folders/name:a:b") == "400 PARENT_FOLDER_NOT_EXIST"
    api.make("folders/name:a:b", "groups/name:a:b:g", "groups/name:A:g", "groups/name:ab:g")
    assert api.names("folders?parentFolder=name:a") == ["a:b"]
    assert api.names("groups?parentFolder=a:b") == ["a:b:g"]
    assert api.names("groups?parentFolder=nowhere") == []
    assert api("DELETE", "folders/name:a") == "409 FOLDER_NOT_EMPTY"
    assert api("DELETE", "folders/name:a?recursive=true") == "200 FOLDER_DELETED"
    assert set(api.names("groups?search=:G")) == {"A:g", "ab:g"}


def test_a_creator_administers_what_they_create_and_a_folders_admin_all_below(api, jsmith):
    api.make("groups/name:a:theirs", "groups/name:A:other")
    assert (
        jsmith("PUT", "folders/name:top") == jsmith("PUT", "groups/name:a:mine") == "403 FORBIDDEN"
    )
    api.make("folders/name:a/creators/netId:jsmith")
    jsmith.make("groups/name:a:sub:mine")
    assert jsmith.names("groups/name:a:sub:mine/admins") == ["jsmith"]
    assert jsmith.names("groups") == ["a:sub:mine"]
    assert (
        jsmith("PUT", "folders/name:a") == jsmith("POST", "groups/name:a:theirs") == "403 FORBIDDEN"
    )
    api.make("folders/name:a/admins/netId:jsmith")
    assert jsmith.names("groups") == ["a:sub:mine", "a:theirs"]
    assert jsmith("DELETE", "groups/name:a:theirs") == "200 GROUP_DELETED"


@pytest.mark.parametrize(
    ("privilege", "may"),
    [
        ("admins", "read add_other join leave change"),
        ("updaters", "read add_other join leave"),
        ("readers", "read"),
        ("optins", "join"),
        ("optouts", "leave"),
    ],
)
@pytest.mark.parametrize("holder", ["netId:jsmith", "name:all"])
def test_what_each_privilege_allows(api, jsmith, nested, privilege, may, holder):
    api.make("groups/name:g", f"groups/name:g/{privilege}/{holder}")
    requests = {
        "read": ("GET", "groups/name:g/members"),
        "add_other": ("PUT", "groups/name:g/members/netId:root"),
        "join": ("PUT", "groups/name:g/members/netId:jsmith"),
        "leave": ("DELETE", "groups/name:g/members/netId:jsmith"),
        "change": ("PUT", "groups/name:g"),
    }
    assert ("g" in jsmith.names("groups")) == ("read" in may)
    assert [
        name for name, each in requests.items() if jsmith(*each) != "403 FORBIDDEN"
    ] == may.split()


def test_privileges_are_tested_listed_and_revoked(api, nested):
    holder = "groups/name:team/readers/name:staff"
    assert api("PUT", holder) == "201 PRIVILEGE_CREATED"
    assert api("POST", holder) == "409 PRIVILEGE_EXISTS"
    assert api.names("groups/name:team/readers") == ["staff"]
    assert api.get("groups/name:team/readers/netId:jsmith")["member"]["indirect"] is True
    assert api("DELETE", holder) == "200 PRIVILEGE_DELETED"
    assert api("GET", holder) == api("DELETE", holder) == "404 PRIVILEGE_NOT_EXIST"


def test_members_direct_and_indirect(api, jsmith, nested):
    assert api("PUT", "groups/name:all/members/netId:jsmith") == "201 MEMBER_CREATED"
    assert api("PUT", "groups/name:all/members/netId:jsmith") == "200 SUCCESS"
    members = api.get("groups/name:all/members")["members"]
    assert [(m["name"], m["type"], m["direct"], m["indirect"]) for m in members] == [
        ("jsmith", "entity", True, True),
        ("staff", "group", True, False),
        ("team", "group", False, True),
    ]
    assert api.names("groups/name:all/members?membershipType=direct") == ["jsmith", "staff"]
    assert api.names("groups/name:all/members?membershipType=indirect") == ["jsmith", "team"]
    assert api.names("groups/name:all/members?offsetFieldValue=jsmith&limit=1") == ["staff"]
    assert api.get("groups/name:all/members?extraFields=meta.totalCount")["meta"]["totalCount"] == 3
    assert api.get(f"groups/name:all/members/id:{members[2]['id']}")["member"] == members[2]
    assert (
        api("GET", "groups/name:all/members/name:team?membershipType=direct")
        == "404 MEMBER_NOT_EXIST"
    )
    assert api("DELETE", "groups/name:all/members/name:team") == "404 MEMBER_NOT_EXIST"
    assert api("PUT", "groups/name:all/members/netId:nobody") == "404 ENTITY_NOT_EXIST"
    assert jsmith.names("entities/netId:jsmith/groups?membershipType=direct") == ["all", "team"]
    assert jsmith.names("subjects/netId:jsmith/groups?membershipType=indirect") == ["all", "staff"]


def test_anyone_may_ask_about_their_own_membership(api, jsmith):
    api.make("groups/name:g")
    assert jsmith("GET", "groups/name:g/members/netId:jsmith") == "404 MEMBER_NOT_EXIST"
    assert jsmith("GET", "groups/name:g/members/netId:root") == "403 FORBIDDEN"


def test_naming_a_group_as_member_or_holder_needs_the_right_to_read_it(api, jsmith):
    api.make("groups/name:g", "groups/name:secret", "groups/name:g/admins/netId:jsmith")
    assert jsmith("PUT", "groups/name:g/members/name:secret") == "403 FORBIDDEN"
    assert jsmith("PUT", "groups/name:g/optouts/name:secret") == "403 FORBIDDEN"


def test_no_group_comes_to_contain_itself_even_through_an_inactive_one(api, nested):
    api("PUT", "groups/name:staff", {"group": {"status": "inactive"}})
    assert api.names("groups/name:all/members") == ["staff"]
    for inner in ("team", "all"):
        assert api("PUT", f"groups/name:team/members/name:{inner}") == "409 MEMBERSHIP_CYCLE"


def test_subjects(api, jsmith):
    body = {"entity": {"displayName": "Ada", "email": "Ada@example.org"}}
    entity = api.send("POST", "entities/netId:ada", body).json()["entity"]
    assert (entity["type"], entity["email"]) == ("person", "ada@example.org")
    assert api("PUT", "entities/netId:twin", body) == "409 ENTITY_EXISTS"
    assert (
        api("PUT", "entities/netId:ada", {"entity": {"email": "b@example.org"}}) == "409 PROTECTED"
    )
    assert api("PUT", "entities/netId:ada", {"entity": {"type": "service"}}) == "400 INVALID_QUERY"
    assert api.send("PUT", "entities/netId:ada?blankMissingFields=t").json()["entity"]["email"]
    assert api.names("subjects?search=AD") == ["ada"]
    assert api("DELETE", f"entities/id:{entity['id']}") == "200 ENTITY_DELETED"
    assert Account.objects.get().email == "ada@example.org"

    assert jsmith.names("entities") == ["jsmith"]
    assert jsmith.get("entities/netId:jsmith")["entity"]["status"] == "active"
    for request in [
        ("GET", "entities/netId:root"),
        ("GET", "entities/netId:nobody/groups"),
        ("PUT", "entities/netId:jsmith"),
    ]:
        assert jsmith(*request) == "403 FORBIDDEN"
    api("PUT", "entities/netId:jsmith", {"entity": {"status": "inactive"}})
    assert jsmith("GET", "entities") == "401 UNAUTHENTICATED"


def test_a_permission_reaches_nested_members_and_is_allowed_names_it(
    api, jsmith, nested, federation
):
    entity = register(federation, organisation="University").entity
    grant = f"groups/name:all/permissions/write/name:{entity.participant.resource}"
    assert jsmith("PUT", grant) == "403 FORBIDDEN"
    permission = api.send("PUT", grant).json()["permission"]
    assert allowed(jsmith, "read", entity) == {
        "allowed": True,
        "permissionUris": [permission["uri"]],
    }
    assert (
        allowed(api, "admin", entity)
        == allowed(api, "read", federation)
        == {"allowed": False, "permissionUris": []}
    )
    for path in ("entities/netId:jsmith/permissions", "groups/name:all/permissions"):
        assert jsmith.get(path)["permissions"] == [permission]
    for query in (
        "group=name:all",
        "action=write&sortField=resource",
        f"resource={entity.participant.resource}",
    ):
        assert api.get(f"permissions?{query}")["permissions"] == [permission]
    assert api.get(f"permissions/id:{permission['id']}")["permission"] == permission
    assert jsmith.get("permissions")["permissions"] == []
    assert jsmith("GET", f"permissions/id:{permission['id']}") == "403 FORBIDDEN"
    assert jsmith("GET", "entities/netId:root/allowed/read/name:tenant") == "403 FORBIDDEN"

    assert api("DELETE", "groups/name:staff") == "200 GROUP_DELETED"
    assert not allowed(api, "read", entity)["allowed"]
    assert api("DELETE", grant) == "200 PERMISSION_DELETED"
    assert api("GET", grant) == "404 PERMISSION_NOT_EXIST"
    for bad in ("fly/name:tenant", "read/name:federation:0", "read/tenant"):
        assert api("PUT", f"groups/name:all/permissions/{bad}") == "400 INVALID_QUERY"


def test_a_role_group_reads_as_empty_until_its_first_member_and_goes_with_its_object(
    actor, api, jsmith, federation
):
    editors = f"groups/name:portal:federations:{federation.uid}:editors"
    empty = api.get(editors)["group"]
    assert api.names(empty["membersUri"].removeprefix("/v1/")) == []
    assert api.names("groups") == ["portal:tenant:admins"]
    assert api("GET", editors.replace("editors", "owners")) == "404 GROUP_NOT_EXIST"

    api.make(f"{editors}/members/netId:jsmith")
    assert api.get(f"groups/id:{empty['id']}")["group"]["name"] == empty["name"]
    assert allowed(api, "write", federation)["allowed"]
    assert jsmith("PUT", f"{editors}/members/netId:root") == "403 FORBIDDEN"

    federation_delete(actor=actor, federation=federation)
    assert api("GET", editors) == "404 GROUP_NOT_EXIST"
    assert not Folder.objects.filter(name__contains=federation.uid).exists()


def test_an_organisations_admins_manage_its_roles_and_its_entities_roles(api, jsmith, federation):
    entity = register(federation, organisation="University").entity
    own = f"portal:participants:{entity.participant.uid}:admins"
    delegated = f"portal:entities:{entity.uid}:editors"
    api.make(f"groups/name:{own}/members/netId:jsmith")
    jsmith.make(f"groups/name:{delegated}/members/netId:root")
    assert jsmith.names("groups") == [delegated, own]
    assert len(jsmith.get("permissions")["permissions"]) == 2
    assert allowed(jsmith, "write", entity, "root")["allowed"]
    assert jsmith("PUT", f"{ADMINS}/members/netId:jsmith") == "403 FORBIDDEN"


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("PUT", "groups/name:portal:mine", None),
        ("PUT", "folders/name:portal:tenant:sub", None),
        ("DELETE", "folders/name:portal?recursive=true", None),
        ("DELETE", "groups/name:portal:tenant:viewers", None),
        ("PUT", ADMINS, {"group": {"status": "inactive"}}),
        ("PUT", f"{ADMINS}/updaters/netId:root", None),
        ("PUT", "folders/name:portal/admins/netId:root", None),
        ("DELETE", f"{ADMINS}/permissions/admin/name:tenant", None),
    ],
)
def test_under_portal_only_members_and_display_texts_change(api, method, path, body):
    assert api(method, path, body) == "409 PROTECTED"
    assert (
        api("PUT", "groups/name:portal:tenant:viewers", {"group": {"displayName": "A"}})
        == "200 GROUP_UPDATED"
    )


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("DELETE", "groups/name:it:ops/members/netId:root", None),
        ("DELETE", "groups/name:it:ops/permissions/admin/name:tenant", None),
        ("DELETE", "groups/name:it:ops", None),
        ("DELETE", "folders/name:it?recursive=true", None),
        ("PUT", "groups/name:it:ops", {"group": {"status": "inactive"}}),
        ("PUT", "entities/netId:root", {"entity": {"status": "inactive"}}),
        ("DELETE", "entities/netId:root", None),
    ],
)
def test_no_change_removes_the_last_administrator(api, method, path, body):
    ops = "groups/name:it:ops"
    api.make(ops, f"{ops}/members/netId:root", f"{ops}/permissions/admin/name:tenant")
    assert api("DELETE", f"{ADMINS}/members/netId:root") == "200 MEMBER_DELETED"
    assert api(method, path, body) == "409 LAST_ADMIN"
    assert Group.objects.get(name="it:ops").is_active
    api.make("entities/netId:heir", f"{ADMINS}/members/netId:heir")
    assert api(method, path, body).startswith("200")


@pytest.mark.parametrize(
    "path",
    [
        "folders",
        "groups",
        "entities",
        "permissions",
        "groups/name:all/members",
        "groups/name:all/readers",
        "entities/netId:jsmith/groups",
        "entities/netId:jsmith/permissions",
    ],
)
def test_a_list_takes_a_fixed_number_of_queries(api, nested, path):
    def count_after(numbers):
        for number in numbers:
            group, email = f"name:f{number}:sub:g", {"entity": {"email": f"{number}@example.org"}}
            api("PUT", f"entities/netId:p{number}", email)
            api.make(f"groups/{group}", f"groups/{group}/permissions/read/name:tenant")
            api.make(f"groups/{group}/members/netId:jsmith", f"groups/name:all/members/{group}")
            api.make(f"groups/name:all/readers/{group}")
        with CaptureQueriesContext(connection) as queries:
            api.get(f"{path}?fields=allEverywhere")
        return len(queries)

    assert count_after([0]) == count_after([1, 2, 3])
