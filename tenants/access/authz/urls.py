from django.urls import URLPattern, re_path

from tenants.access.authz import discovery, members, nodes, permissions, subjects
from tenants.access.authz.base import AuthzViewSet
from tenants.access.models import Folder, Group

_LIST = {"get": "list"}
_READ = {"get": "retrieve"}
_RESOURCE = {**_READ, "post": "save", "put": "save", "delete": "destroy"}


def _part(name: str) -> str:
    """One part of a path. A slash that a colon follows belongs to a name."""
    return rf"(?P<{name}>(?:[^/]|/(?=:))+?)"


def _route(pattern: str, viewset: type[AuthzViewSet], actions: dict[str, str]) -> URLPattern:
    # The suffix is optional here, so that the view can say that it is missing.
    return re_path(rf"^authz{pattern}(?:\.(?P<format>json|xml))?\Z", viewset.as_view(dict(actions)))


_FOLDER = f"/v1/folders/{_part('folder')}"
_GROUP = f"/v1/groups/{_part('group')}"
_ENTITIES = "/v1/(?:entities|subjects)"
_ENTITY = f"{_ENTITIES}/{_part('entity')}"
_FOLDER_HOLDERS = f"{_FOLDER}/(?P<privilege>{'|'.join(Folder.PRIVILEGES)})s"
_GROUP_HOLDERS = f"{_GROUP}/(?P<privilege>{'|'.join(Group.PRIVILEGES)})s"
_MEMBER = f"/{_part('member')}"
_GRANT = f"/{_part('may')}/{_part('resource')}"

urlpatterns = [
    re_path(r"^authz/?\Z", discovery.DefaultResource.as_view(dict(_READ))),
    _route("", discovery.DefaultVersionResource, _READ),
    _route("/v1", discovery.VersionResource, _READ),
    _route("/v1/folders", nodes.FolderViewSet, _LIST),
    _route(_FOLDER, nodes.FolderViewSet, _RESOURCE),
    _route(_FOLDER_HOLDERS, members.PrivilegeViewSet, _LIST),
    _route(_FOLDER_HOLDERS + _MEMBER, members.PrivilegeViewSet, _RESOURCE),
    _route("/v1/groups", nodes.GroupViewSet, _LIST),
    _route(_GROUP, nodes.GroupViewSet, _RESOURCE),
    _route(f"{_GROUP}/members", members.MemberViewSet, _LIST),
    _route(f"{_GROUP}/members{_MEMBER}", members.MemberViewSet, _RESOURCE),
    _route(_GROUP_HOLDERS, members.PrivilegeViewSet, _LIST),
    _route(_GROUP_HOLDERS + _MEMBER, members.PrivilegeViewSet, _RESOURCE),
    _route(f"{_GROUP}/permissions", permissions.GroupPermissionViewSet, _LIST),
    _route(f"{_GROUP}/permissions{_GRANT}", permissions.GroupPermissionViewSet, _RESOURCE),
    _route(_ENTITIES, subjects.SubjectViewSet, _LIST),
    _route(_ENTITY, subjects.SubjectViewSet, _RESOURCE),
    _route(f"{_ENTITY}/groups", subjects.SubjectGroupsViewSet, _LIST),
    _route(f"{_ENTITY}/permissions", permissions.SubjectPermissionsViewSet, _LIST),
    _route(f"{_ENTITY}/allowed{_GRANT}", permissions.DecisionViewSet, _READ),
    _route("/v1/permissions", permissions.PermissionViewSet, _LIST),
    _route(f"/v1/permissions/{_part('permission')}", permissions.PermissionViewSet, _READ),
    _route(r"[/.][\s\S]*?", discovery.UnknownPath, _READ),
]
