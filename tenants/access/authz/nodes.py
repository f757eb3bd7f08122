"""Folders and groups."""

from collections.abc import Sequence
from typing import Any

from django.db.models import Q, QuerySet

from tenants.access.authz.base import ListMixin, ResourceMixin
from tenants.access.authz.identifiers import as_identifier, folder_find, group_find, name_in
from tenants.access.authz.problems import missing
from tenants.access.authz.query import Query
from tenants.access.authz.serializers import FolderSerializer, GroupSerializer, uri_of
from tenants.access.models import Folder, Group, Privilege, Subject
from tenants.access.services.groups import NodeT, node_create, node_delete, node_update


def searched(records: QuerySet[Any], query: Query) -> QuerySet[Any]:
    text = (query.text("search") or "")[:1000]
    return (
        records.filter(Q(name__icontains=text) | Q(display_name__icontains=text))
        if text
        else records
    )


def versioned(record: Folder | Group | Subject, suffix: str) -> dict[str, Any]:
    return {
        "etag": f'"{record.uid}-{record.version}"',
        "last_modified": record.updated_at,
        "uri": uri_of(record, suffix),
    }


def group_in_path(path: dict[str, str]) -> Group:
    group = group_find(path["group"])
    if group is None:
        raise missing("group")
    return group


class NodeViewSet(ListMixin, ResourceMixin[NodeT]):
    model: type[NodeT]
    has_fields = True

    def filtered(self, nodes: QuerySet[NodeT]) -> Sequence[QuerySet[NodeT]]:
        if parent := self.query.text("parentFolder"):
            folder = folder_find(as_identifier(parent))
            nodes = nodes.filter(folder=folder) if folder else nodes.none()
        return [searched(nodes, self.query).select_related("folder")]

    def authorise(self, record: NodeT | None) -> None:
        if record is not None and self.action != "retrieve":
            self.privileges.require(Privilege.ADMIN, record)
        elif isinstance(record, Group):
            self.privileges.require(Privilege.READER, record)

    def store(self, existing: NodeT | None, fields: dict[str, Any]) -> NodeT:
        create_parents = self.query.boolean("createParentFoldersIfNotExist")
        if existing is not None:
            return node_update(actor=self.actor, node=existing, **fields)
        name = name_in(self.kwargs[self.type_name])
        if name is None:
            raise missing(self.type_name)
        return node_create(
            actor=self.actor, model=self.model, name=name, create_parents=create_parents, **fields
        )

    def remove(self, existing: NodeT) -> None:
        recursive = isinstance(existing, Folder) and self.query.boolean("recursive")
        node_delete(actor=self.actor, node=existing, recursive=recursive)

    def about(self, record: NodeT) -> dict[str, Any]:
        return versioned(record, self.suffix_sent)


class FolderViewSet(NodeViewSet[Folder]):
    model, serializer = Folder, FolderSerializer
    type_name, plural = "folder", "folders"

    def sources(self) -> Sequence[QuerySet[Folder]]:
        return self.filtered(Folder.objects.all())

    def find(self) -> Folder | None:
        return folder_find(self.kwargs["folder"])


class GroupViewSet(NodeViewSet[Group]):
    model, serializer = Group, GroupSerializer
    type_name, plural = "group", "groups"

    def sources(self) -> Sequence[QuerySet[Group]]:
        return self.filtered(self.privileges.readable_groups())

    def find(self) -> Group | None:
        return group_find(self.kwargs["group"])
