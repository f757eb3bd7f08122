"""Who may see and manage groups and folders themselves."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet

from tenants.access.actors import Actor
from tenants.access.models import Action, Folder, Group, Privilege, PrivilegeGrant
from tenants.access.names import folders_above
from tenants.access.nesting import groups_of_subject
from tenants.access.resources import resource_find
from tenants.access.rules import Grants, grants_of
from tenants.access.selectors import lying_in

_INCLUDED_IN = {Privilege.READER: {Privilege.UPDATER}}


@dataclass(frozen=True)
class Privileges:
    """All that one actor holds, read at one moment."""

    grants: Grants
    member_of: frozenset[int]
    on_groups: Mapping[int, set[str]]
    on_folders: Mapping[str, set[str]]

    @property
    def are_total(self) -> bool:
        return self.grants.cover_tenant(Action.ADMIN)

    def hold(self, privilege: Privilege, target: Group | Folder | None) -> bool:
        """None stands for the root folder, which is the tenant administrators' alone."""
        if target is not None and target.tenant_id != self.grants.tenant.pk:
            return False
        if self.are_total or target is None:
            return self.are_total
        if isinstance(target, Folder):
            held = self.on_folders.get(target.name, set())
        elif privilege == Privilege.READER and target.pk in self.member_of:
            return True
        else:
            held = self.on_groups.get(target.pk, set())
        sufficient = {privilege, Privilege.ADMIN, *_INCLUDED_IN.get(privilege, ())}
        return not held.isdisjoint(sufficient) or self._administer_from_above(target)

    def require(self, privilege: Privilege, target: Group | Folder | None) -> None:
        if not self.hold(privilege, target):
            # Not its name, which a caller who came by its id may not read.
            kind = target._meta.verbose_name if target else "root folder"
            raise PermissionDenied(f"This needs the {privilege} privilege on the {kind}.")

    def readable_groups(self) -> QuerySet[Group]:
        if self.are_total:
            return Group.objects.all()
        reading = {Privilege.READER, Privilege.UPDATER, Privilege.ADMIN}
        granted = [pk for pk, held in self.on_groups.items() if held & reading]
        readable = Q(pk__in=[*granted, *self.member_of])
        readable |= self.grants.naming(Action.ADMIN, "role_resource")
        for folder, held in self.on_folders.items():
            if Privilege.ADMIN in held:
                readable |= lying_in(folder)
        return Group.objects.filter(readable)

    def _administer_from_above(self, target: Group | Folder) -> bool:
        if isinstance(target, Group) and target.role_resource:
            record = resource_find(target.role_resource)
            return record is not None and self.grants.allow(Action.ADMIN, record)
        folders = folders_above(target.name)
        return any(Privilege.ADMIN in self.on_folders.get(folder, ()) for folder in folders)


def privileges_of(actor: Actor) -> Privileges:
    grants, subject = grants_of(actor), actor.subject
    on_groups: dict[int, set[str]] = defaultdict(set)
    on_folders: dict[str, set[str]] = defaultdict(set)
    if subject is None or grants.cover_tenant(Action.ADMIN):
        return Privileges(grants, frozenset(), on_groups, on_folders)

    member_of = groups_of_subject(subject)
    is_live = Q(subject__is_active=True) & ~Q(subject__account__is_active=False)
    held = PrivilegeGrant.objects.filter(Q(subject=subject) & is_live | Q(subgroup__in=member_of))
    for privilege, group, folder in held.values_list("privilege", "group", "folder__name"):
        (on_groups[group] if group else on_folders[folder]).add(privilege)
    group_ids = Group.objects.filter(pk__in=member_of).values_list("pk", flat=True)
    return Privileges(grants, frozenset(group_ids), on_groups, on_folders)
