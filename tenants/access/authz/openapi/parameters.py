"""The parameters of an operation. Those that many share are components."""

from tenants.access.authz.base import ListMixin, ResourceMixin
from tenants.access.authz.members import MEMBERSHIP_TYPES
from tenants.access.authz.openapi.examples import PERMISSION_ID
from tenants.access.authz.openapi.routes import Route
from tenants.access.authz.openapi.topics import TOPICS
from tenants.access.authz.paging import DEFAULT_LIMIT, MAX_LIMIT
from tenants.access.models import Action
from tenants.web.openapi import BOOLEAN, INTEGER, STRING, Schema

_ACTION = STRING | {"enum": Action.values}
_RESOURCES = "`tenant`, `federation:ID`, `participant:ID` or `entity:ID`"


def _identifier(*schemes: str) -> Schema:
    return STRING | {"pattern": f"^({'|'.join(schemes)}):.+$"}


# A name's schema, meaning and example.
_IN_PATH = {
    "folder": (_identifier("name", "id"), "`name:a:b` or `id:…`.", "name:staff"),
    "group": (_identifier("name", "id"), "`name:a:b` or `id:…`.", "name:staff:helpdesk"),
    "entity": (_identifier("netId", "id"), "`netId:LOGIN` or `id:…`.", "netId:ada"),
    "member": (
        _identifier("netId", "name", "id"),
        "`netId:LOGIN`, a group's `name:a:b`, or the `id:…` of either.",
        "netId:ada",
    ),
    "permission": (_identifier("id"), "`id:…`.", f"id:{PERMISSION_ID}"),
    "resource": (_identifier("name"), f"`name:` and then {_RESOURCES}.", "name:tenant"),
    "action": (_ACTION, "Each includes the weaker ones.", "read"),
    "privilege": (STRING, "The path has it in the plural.", "admin"),
    "format": (STRING, "The format of the answer.", "json"),
}
_IN_QUERY = {
    "fields": (STRING, "Only these fields, as in `id,meta.totalCount`, or `all` or `default`."),
    "extraFields": (STRING, "These fields beside the usual ones."),
    "omitFields": (STRING, "The usual fields without these."),
    "indent": (BOOLEAN, "Indent the answer."),
    "actAs": (
        _identifier("netId", "id"),
        "For tenant administrators: act with only the rights of `netId:LOGIN`.",
    ),
    "limit": (
        INTEGER | {"minimum": 1},
        f"Records per page: {DEFAULT_LIMIT} unless given, and cut to {MAX_LIMIT}.",
    ),
    "offset": (INTEGER | {"minimum": 0}, "Records to skip. Needs `limit`."),
    "offsetFieldValue": (STRING, "Start after this value of a unique `sortField`."),
    "pagingEnabled": (BOOLEAN, f"If false, the first {MAX_LIMIT} records."),
    "ascending": (BOOLEAN, "If false, sort downwards."),
    "search": (STRING, "Part of a name or display name, in any case."),
    "parentFolder": (STRING, "Only what lies directly in this folder."),
    "membershipType": (
        STRING | {"enum": MEMBERSHIP_TYPES},
        "`all` unless given, but `direct` in the list of a privilege's holders.",
    ),
    "group": (STRING, "Only those granted to this group."),
    "action": (_ACTION, "Only those of this action."),
    "resource": (STRING, f"Only those on this resource: {_RESOURCES}."),
    "saveMode": (STRING | {"enum": ["update"]}, "Never create."),
    "blankMissingFields": (BOOLEAN, "Clear the fields that the body leaves out."),
    "createParentFoldersIfNotExist": (BOOLEAN, "Create missing folders above it."),
    "recursive": (BOOLEAN, "Delete all that the folder holds too."),
}


def _parameter(place: str, name: str, schema: Schema, description: str) -> Schema:
    return {"in": place, "name": name, "schema": schema, "description": description}


SHARED_PARAMETERS = {name: _parameter("query", name, *each) for name, each in _IN_QUERY.items()} | {
    "If-Match": _parameter("header", "If-Match", STRING, "The resource's `ETag`, or `*`.")
}


def parameters_of(route: Route, method: str) -> list[Schema]:
    view, action = route.view, route.actions[method]
    found = [_path_parameter(route, name) for name in route.parameter_names]
    shared = list(TOPICS[route.template].parameters.get(action, ()))
    if action == "list" and issubclass(view, ListMixin):
        fields = list(view.sort_columns)
        sort_field = STRING | {"enum": fields, "default": fields[0]}
        found.append(_parameter("query", "sortField", sort_field, "Ties are broken by `id`."))
        shared += ["ascending", "limit", "offset", "offsetFieldValue", "pagingEnabled"]
    if action == "save" and issubclass(view, ResourceMixin) and view.has_fields:
        shared.append("blankMissingFields")
    shared += {"put": ["saveMode", "If-Match"], "delete": ["If-Match"]}.get(method, [])
    shared += ["fields", "extraFields", "omitFields", "indent"]
    if view.permission_classes:
        shared.append("actAs")
    return [*found, *({"$ref": f"#/components/parameters/{name}"} for name in shared)]


def _path_parameter(route: Route, name: str) -> Schema:
    schema, description, example = _IN_PATH[name]
    if name in route.choices:
        schema = schema | {"enum": route.choices[name]}
    return _parameter("path", name, schema, description) | {"required": True, "example": example}
