import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet
from django.db.models.functions import Left
from django.db.models.lookups import Exact

from tenants.access.models import (
    Action,
    Folder,
    Group,
    GroupMember,
    Permission,
    Privilege,
    PrivilegeGrant,
    Subject,
    Token,
)
from tenants.access.nesting import groups_of_subject, groups_within
from tenants.access.resources import (
    covering_resources,
    role_group_actions,
    role_group_name,
    role_of,
)
from tenants.access.rules import Grants
from tenants.models import TENANT_RESOURCE, PublicRecord, current_tenant


@dataclass(frozen=True)
class Reach:
    """Conditions for being reached by a link of one's own, and through a nested group."""

    direct: Q
    indirect: Q


@dataclass(frozen=True)
class Roster:
    """Who is on a list of links: a group's members, or a privilege's holders."""

    links: QuerySet[GroupMember] | QuerySet[PrivilegeGrant]

    def reach(self, model: type[Subject] | type[Group]) -> Reach:
        column = "subject" if model is Subject else "subgroup"
        links: QuerySet[Any] = self.links
        nested = groups_within(Group.objects.filter(pk__in=links.values("subgroup")))
        deeper = GroupMember.objects.filter(group__in=nested)
        # With a NULL among its values, IN would answer NULL rather than false.
        present = {f"{column}__isnull": False}
        return Reach(
            direct=Q(pk__in=links.filter(**present).values(column)),
            indirect=Q(pk__in=deeper.filter(**present).values(column)),
        )

    def link_of(self, member: Subject | Group) -> GroupMember | PrivilegeGrant | None:
        return self.links.filter(**link_to(member)).first() if member.pk else None


def link_to(member: Subject | Group) -> dict[str, Any]:
    """The field by which a membership or a privilege names this member."""
    return {"subject": member} if isinstance(member, Subject) else {"subgroup": member}


def link_on(target: Group | Folder) -> dict[str, Any]:
    return {"group": target} if isinstance(target, Group) else {"folder": target}


def members_of(group: Group) -> Roster:
    # An unstored role group has no key, and no row has the key 0.
    return Roster(GroupMember.objects.filter(group=group.pk or 0))


def holders_of(privilege: Privilege, target: Group | Folder) -> Roster:
    (field,) = link_on(target)
    return Roster(PrivilegeGrant.objects.filter(privilege=privilege, **{field: target.pk or 0}))


def groups_reached_by(subject: Subject) -> Reach:
    holding = GroupMember.objects.filter(subgroup__in=groups_of_subject(subject))
    return Reach(
        direct=Q(pk__in=subject.memberships.values("group")),
        indirect=Q(pk__in=holding.values("group")),
    )


def lying_in(folder_name: str) -> Q:
    """Names at any depth in a folder. Unlike `startswith` on SQLite, it minds case."""
    prefix = f"{folder_name}:"
    return Q(Exact(Left("name", len(prefix)), prefix))


def group_named(name: str) -> Group | None:
    """The stored group, or an unsaved, empty one for a role that has had no member yet."""
    if stored := Group.objects.select_related("folder").filter(name=name).first():
        return stored
    role = role_of(name)
    if role is None:
        return None
    tenant, record = current_tenant(), role[1]
    # Derived, so that the group keeps its id when it is stored.
    uid = hashlib.sha256(f"{tenant.uid} {name}".encode()).hexdigest()[:24]
    created = {"created_at": record.created_at, "updated_at": record.created_at}
    return Group(tenant=tenant, uid=uid, name=name, role_resource=record.resource, **created)


def role_group(action: Action, record: PublicRecord) -> Group:
    group = group_named(role_group_name(action, record))
    if group is None:
        raise Group.DoesNotExist(f"{record} is not in this tenant.")
    return group


def subjects_readable(grants: Grants, viewer: Subject | None) -> QuerySet[Subject]:
    """Everyone to an administrator of the tenant, and to others only themselves."""
    subjects = Subject.objects.all()
    return (
        subjects
        if grants.cover_tenant(Action.ADMIN)
        else subjects.filter(pk=viewer.pk if viewer else 0)
    )


def permissions_granted_to(group: Group) -> QuerySet[Permission]:
    return Permission.objects.filter(group=group.pk or 0)


def permissions_of(subject: Subject) -> QuerySet[Permission]:
    return Permission.objects.filter(group__in=groups_of_subject(subject))


def permissions_behind(
    subject: Subject, action: Action, record: PublicRecord
) -> QuerySet[Permission]:
    """The grants that make `is_allowed` say yes."""
    sufficient = Action.values[Action.values.index(action) :]
    return permissions_of(subject).filter(
        action__in=sufficient, resource_name__in=covering_resources(record)
    )


def group_paths(subject: Subject) -> dict[int, list[Group]]:
    """For each group that counts for a subject, a shortest chain of groups that leads to it."""
    counting = groups_of_subject(subject)
    links = GroupMember.objects.filter(Q(subject=subject) | Q(subgroup__in=counting))
    links = links.filter(group__in=counting).select_related("group").order_by("group__name")
    paths = {link.group_id: [link.group] for link in links if link.subject_id}
    reached = list(paths)
    for inner in reached:
        for link in links:
            if link.subgroup_id == inner and link.group_id not in paths:
                paths[link.group_id] = [*paths[inner], link.group]
                reached.append(link.group_id)
    return paths


def people_writing(resources: Iterable[str]) -> QuerySet[Subject]:
    """The people with an account who are granted `write` or more on one of these, by name."""
    granted = Permission.objects.filter(resource_name__in=[*resources]).exclude(action=Action.READ)
    return _people_holding(granted)


def people_administering(resources: Iterable[str]) -> QuerySet[Subject]:
    """The same for `admin`."""
    granted = Permission.objects.filter(resource_name__in=[*resources], action=Action.ADMIN)
    return _people_holding(granted)


def _people_holding(granted: QuerySet[Permission]) -> QuerySet[Subject]:
    groups = groups_within(Group.objects.filter(pk__in=granted.values("group")))
    members = GroupMember.objects.filter(group__in=groups).values("subject")
    return Subject.objects.filter(pk__in=members, is_active=True, account__is_active=True)


def role_holders(record: PublicRecord) -> dict[Subject, Action]:
    """The direct members of a record's role groups, by name, each with their highest role.

    The services behind its limited tokens are left out.
    """
    return role_holders_of([record])[record.resource]


def role_holders_of(records: Sequence[PublicRecord]) -> dict[str, dict[Subject, Action]]:
    """The same for many, by resource, in one query."""
    holders: dict[str, dict[Subject, Action]] = {record.resource: {} for record in records}
    actions = {name: may for each in records for name, may in role_group_actions(each).items()}
    services = Token.objects.filter(limited_to__in=holders).values("subject")
    links = GroupMember.objects.filter(group__name__in=actions).exclude(subject__in=services)
    for link in links.select_related("group", "subject__account").order_by("subject__name"):
        if link.subject:
            roles = holders[link.group.role_resource]
            held = (actions[link.group.name], roles.get(link.subject, Action.READ))
            roles[link.subject] = max(held, key=Action.values.index)
    return holders


def groups_with_access(record: PublicRecord) -> QuerySet[Group]:
    """Those that are granted the record by name, or lie in one of its role groups."""
    roles = role_group_actions(record)
    granted = Permission.objects.filter(resource_name=record.resource).values("group")
    nested = GroupMember.objects.filter(group__name__in=roles).values("subgroup")
    return Group.objects.filter(Q(pk__in=granted) | Q(pk__in=nested)).exclude(name__in=roles)


def tokens_limited_to(record: PublicRecord) -> QuerySet[Token]:
    return Token.objects.filter(limited_to=record.resource)


def resources_with_writers(resources: Iterable[str]) -> set[str]:
    granted = Permission.objects.filter(resource_name__in=[*resources]).exclude(action=Action.READ)
    return set(granted.values_list("resource_name", flat=True))


def tenant_has_administrator() -> bool:
    granted = Group.objects.filter(
        permissions__action=Action.ADMIN, permissions__resource_name=TENANT_RESOURCE
    )
    members = GroupMember.objects.filter(group__in=groups_within(granted), subject__is_active=True)
    return members.exclude(subject__account__is_active=False).exists()
