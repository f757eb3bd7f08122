"""Permissions, and the is-allowed question."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from rest_framework.request import Request
from rest_framework.response import Response

from tenants.access.authz.base import AuthzViewSet, ListMixin, ResourceMixin
from tenants.access.authz.identifiers import (
    action_read,
    as_identifier,
    group_find,
    resource_read,
    uid_in,
)
from tenants.access.authz.nodes import group_in_path
from tenants.access.authz.problems import missing
from tenants.access.authz.serializers import DecisionSerializer, PermissionSerializer, uri_of
from tenants.access.authz.subjects import subject_in_path
from tenants.access.models import Action, Permission, Privilege
from tenants.access.resources import resource_find
from tenants.access.rules import is_allowed
from tenants.access.selectors import permissions_behind, permissions_granted_to, permissions_of
from tenants.access.services.permissions import permission_grant, permission_revoke
from tenants.models import PublicRecord


class PermissionList(ListMixin):
    serializer, type_name, plural = PermissionSerializer, "permission", "permissions"
    sort_columns = {"id": "uid", "resource": "resource_name", "action": "action"}
    modified_column = "created_at"

    def filtered(self, permissions: QuerySet[Permission]) -> Sequence[QuerySet[Permission]]:
        if text := self.query.text("group"):
            group = group_find(as_identifier(text))
            permissions = (
                permissions.filter(group=group) if group and group.pk else permissions.none()
            )
        if action := self.query.text("action"):
            permissions = permissions.filter(action=action_read(action))
        if resource := self.query.text("resource"):
            permissions = permissions.filter(resource_name=resource.removeprefix("name:"))
        return [permissions.select_related("group")]

    def about(self, record: Permission) -> dict[str, Any]:
        uri = uri_of(record, self.suffix_sent)
        return {"etag": f'"{record.uid}"', "last_modified": record.created_at, "uri": uri}


class PermissionViewSet(PermissionList):
    def sources(self) -> Sequence[QuerySet[Permission]]:
        administered = self.privileges.grants.naming(Action.ADMIN, "resource_name")
        return self.filtered(Permission.objects.filter(administered))

    def retrieve(self, request: Request, permission: str, **_path: str) -> Response:
        found = Permission.objects.filter(uid=uid_in(permission)).first()
        record = resource_find(found.resource_name) if found else None
        if found is None or record is None:
            raise missing("permission")
        self.privileges.grants.require(Action.ADMIN, record)
        return self.respond(self.single(found, **self.about(found)))


class SubjectPermissionsViewSet(PermissionList):
    def sources(self) -> Sequence[QuerySet[Permission]]:
        return self.filtered(permissions_of(subject_in_path(self)))


class GroupPermissionViewSet(PermissionList, ResourceMixin[Permission]):
    @cached_property
    def grant(self) -> dict[str, Any]:
        return {
            "group": group_in_path(self.kwargs),
            "action": action_read(self.kwargs["may"]),
            "record": resource_read(self.kwargs["resource"]),
        }

    def sources(self) -> Sequence[QuerySet[Permission]]:
        group = group_in_path(self.kwargs)
        self.privileges.require(Privilege.READER, group)
        return self.filtered(permissions_granted_to(group))

    def find(self) -> Permission | None:
        record: PublicRecord = self.grant["record"]
        granted = permissions_granted_to(self.grant["group"])
        return granted.filter(action=self.grant["action"], resource_name=record.resource).first()

    def authorise(self, record: Permission | None) -> None:
        self.privileges.grants.require(Action.ADMIN, self.grant["record"])

    def store(self, existing: Permission | None, fields: dict[str, Any]) -> Permission:
        return permission_grant(actor=self.actor, **self.grant)

    def remove(self, existing: Permission) -> None:
        permission_revoke(actor=self.actor, **self.grant)


class DecisionViewSet(AuthzViewSet):
    serializer, type_name = DecisionSerializer, "decision"

    def retrieve(self, request: Request, may: str, resource: str, **_path: str) -> Response:
        action, record = action_read(may), resource_read(resource)
        subject = subject_in_path(self, administered=record)
        behind = permissions_behind(subject, action, record).order_by("uid")
        decision = {
            "allowed": is_allowed(replace(self.actor, subject=subject), action, record),
            "permissionUris": [uri_of(permission, self.suffix_sent) for permission in behind],
        }
        return self.respond(self.single(decision))
