"""What only words can say about each route. All else is read from its view."""

from dataclasses import dataclass, field

DISCOVERY = "Authorization: discovery"
FOLDERS = "Authorization: folders"
GROUPS = "Authorization: groups"
ENTITIES = "Authorization: entities"
PERMISSIONS = "Authorization: permissions"

TAGS = {
    DISCOVERY: "Where the Authorization API starts. On all its routes, the query parameter "
    "`method` replaces the HTTP method. A browser's session can stand in for "
    "the token, with `X-CSRFToken` on any method but GET.",
    FOLDERS: "Folders hold groups and other folders.",
    GROUPS: "Groups, their members, and who may manage them.",
    ENTITIES: "People and services, not a federation's entities. `/subjects` is the same.",
    PERMISSIONS: "What a group's members may do with a resource.",
}


@dataclass(frozen=True)
class Topic:
    tag: str
    # For the operationId.
    name: str
    # For the summaries.
    noun: str
    # The query parameters of its own, by the view's action.
    parameters: dict[str, tuple[str, ...]] = field(default_factory=dict)


_NODE_LIST: dict[str, tuple[str, ...]] = {"list": ("parentFolder", "search")}
_NODE: dict[str, tuple[str, ...]] = {"save": ("createParentFoldersIfNotExist",)}
_ROSTER: dict[str, tuple[str, ...]] = dict.fromkeys(["list", "retrieve"], ("membershipType",))
_GRANTS: dict[str, tuple[str, ...]] = {"list": ("group", "action", "resource")}

# By path template.
TOPICS = {
    "/authz": Topic(DISCOVERY, "formats", "the service's address in each format"),
    "/authz.{format}": Topic(DISCOVERY, "versions", "the address of each version"),
} | {
    f"/authz/v1{path}.{{format}}": topic
    for path, topic in {
        "": Topic(DISCOVERY, "collections", "the address of each collection"),
        "/folders": Topic(FOLDERS, "folders", "folders", _NODE_LIST),
        "/folders/{folder}": Topic(
            FOLDERS, "folder", "a folder", _NODE | {"destroy": ("recursive",)}
        ),
        "/folders/{folder}/{privilege}s": Topic(
            FOLDERS, "folder_privileges", "the holders of a privilege on a folder", _ROSTER
        ),
        "/folders/{folder}/{privilege}s/{member}": Topic(
            FOLDERS, "folder_privilege", "a privilege on a folder", _ROSTER
        ),
        "/groups": Topic(GROUPS, "groups", "the groups that the caller may read", _NODE_LIST),
        "/groups/{group}": Topic(GROUPS, "group", "a group", _NODE),
        "/groups/{group}/members": Topic(GROUPS, "members", "a group's members", _ROSTER),
        "/groups/{group}/members/{member}": Topic(GROUPS, "member", "a membership", _ROSTER),
        "/groups/{group}/{privilege}s": Topic(
            GROUPS, "group_privileges", "the holders of a privilege on a group", _ROSTER
        ),
        "/groups/{group}/{privilege}s/{member}": Topic(
            GROUPS, "group_privilege", "a privilege on a group", _ROSTER
        ),
        "/groups/{group}/permissions": Topic(
            PERMISSIONS, "group_permissions", "the permissions granted to a group", _GRANTS
        ),
        "/groups/{group}/permissions/{action}/{resource}": Topic(
            PERMISSIONS, "group_permission", "a group's permission"
        ),
        "/entities": Topic(ENTITIES, "entities", "people and services", {"list": ("search",)}),
        "/entities/{entity}": Topic(ENTITIES, "entity", "a person or service"),
        "/entities/{entity}/groups": Topic(
            ENTITIES, "entity_groups", "the groups that someone is in", _ROSTER
        ),
        "/entities/{entity}/permissions": Topic(
            PERMISSIONS, "entity_permissions", "the permissions that reach someone", _GRANTS
        ),
        "/entities/{entity}/allowed/{action}/{resource}": Topic(
            PERMISSIONS, "decision", "whether someone is allowed an action"
        ),
        "/permissions": Topic(
            PERMISSIONS, "permissions", "the permissions that the caller administers", _GRANTS
        ),
        "/permissions/{permission}": Topic(PERMISSIONS, "permission", "a permission by its id"),
    }.items()
}
