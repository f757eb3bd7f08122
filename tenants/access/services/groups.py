"""Folders and groups, which are created, changed and deleted by the same rules."""

from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Folder, Group, Permission, Privilege, PrivilegeGrant
from tenants.access.names import folders_above, path_check
from tenants.access.privileges import privileges_of
from tenants.access.resources import role_of
from tenants.access.selectors import link_on, lying_in
from tenants.access.services.guards import access_locked, keeping_an_administrator, protected_refuse
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.validation import blaming, fields_assign

NodeT = TypeVar("NodeT", Folder, Group)

DISPLAY_FIELDS = ("display_name", "description")
EDITABLE_FIELDS = (*DISPLAY_FIELDS, "is_active", "extensions")


def node_create(
    *, actor: Actor, model: type[NodeT], name: str, create_parents: bool = False, **fields: Any
) -> NodeT:
    """Create a folder or a group, and make the actor its administrator."""
    with blaming("name"):
        path_check(name)
    with access_locked():
        above = folders_above(name)
        present = {folder.name: folder for folder in Folder.objects.filter(name__in=above)}
        missing = [folder for folder in above if folder not in present]
        parent = max(present.values(), key=lambda folder: len(folder.name), default=None)
        privileges_of(actor).require(Privilege.CREATOR, parent)
        protected_refuse(name)
        if missing and not create_parents:
            raise ValidationError(f"The folder {missing[-1]} does not exist.", code="no_parent")
        if model.objects.filter(name=name).exists():
            message = f"Another {model._meta.verbose_name} has this name."
            raise ValidationError({"name": ValidationError(message, code="exists")})

        for folder in missing:
            parent = _add(actor, Folder(name=folder, folder=parent))
        node = model(name=name, folder=parent)
        fields_assign(node, fields, allowed=EDITABLE_FIELDS)
        return _add(actor, node)


def node_update(*, actor: Actor, node: NodeT, **fields: Any) -> NodeT:
    with keeping_an_administrator():
        privileges_of(actor).require(Privilege.ADMIN, node)
        current = type(node).objects.get(pk=(stored(node) if isinstance(node, Group) else node).pk)
        changes = fields_assign(current, fields, allowed=EDITABLE_FIELDS)
        if changes.keys() - set(DISPLAY_FIELDS):
            protected_refuse(current.name)
        if "is_active" in changes and current.is_active:
            gate_require(actor)
        current.version, current.updated_at = current.version + 1, timezone.now()
        current.save()
        if changes:
            action = f"{current._meta.model_name}.changed"
            audit_record(actor=actor, action=action, target=current, **changes)
    return current


def node_delete(*, actor: Actor, node: Folder | Group, recursive: bool = False) -> None:
    """A group takes its memberships, privileges and permissions with it."""
    with keeping_an_administrator():
        privileges_of(actor).require(Privilege.ADMIN, node)
        protected_refuse(node.name)
        inside: list[Folder | Group] = []
        if isinstance(node, Folder):
            within = lying_in(node.name)
            inside = [*Group.objects.filter(within), *Folder.objects.filter(within)]
        if inside and not recursive:
            raise ValidationError(f"The folder {node} is not empty.", code="not_empty")
        audit_store(
            audit_entry(actor=actor, action=f"{each._meta.model_name}.deleted", target=each)
            for each in [*inside, node]
        )
        type(node).objects.filter(pk=node.pk).delete()


def stored(group: Group) -> Group:
    """The group as a row, under the access lock. A role group is stored when first needed."""
    if existing := Group.objects.filter(uid=group.uid).first():
        return existing
    role = role_of(group.name)
    if role is None:
        raise ValidationError(f"The group {group} has been deleted.")
    for name in folders_above(group.name):
        group.folder, _ = Folder.objects.get_or_create(name=name, defaults={"folder": group.folder})
    group.save()
    Permission.objects.create(group=group, action=role[0], resource_name=group.role_resource)
    return group


def _add(actor: Actor, node: NodeT) -> NodeT:
    node.save()
    if actor.subject:
        PrivilegeGrant.objects.create(
            privilege=Privilege.ADMIN, subject=actor.subject, **link_on(node)
        )
    audit_record(actor=actor, action=f"{node._meta.model_name}.created", target=node)
    return node
