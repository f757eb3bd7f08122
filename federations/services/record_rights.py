"""The rights that name one organisation or entity: who holds them, and moving or ending them.

The writes are for services that have checked the actor.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import QuerySet
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.models import Action, Group, GroupMember, Permission, PrivilegeGrant, Token
from tenants.access.resources import role_group_actions, role_group_name
from tenants.access.selectors import role_group, tokens_limited_to
from tenants.access.services.credentials import token_end
from tenants.access.services.groups import stored
from tenants.access.services.guards import access_locked
from tenants.access.services.members import member_join
from tenants.access.services.roles import roles_discard
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.models import PublicRecord
from tenants.signin.models import Invitation
from tenants.signin.selectors import invitations_unanswered


@dataclass(frozen=True, order=True)
class Holder:
    """A person, service or group with a right, or an address that is invited to it."""

    name: str
    action: str
    is_invited: bool = False


def holders_on(records: Sequence[PublicRecord]) -> list[Holder]:
    actions = _actions_by_role(records)
    members = GroupMember.objects.filter(group__name__in=actions).select_related(
        "group", "subject", "subgroup"
    )
    invited = invitations_unanswered().filter(group_name__in=actions)
    return sorted(
        {
            *(Holder(str(m.subject or m.subgroup), actions[m.group.name]) for m in members),
            *(Holder(each.group.name, each.action) for each in _other_permissions(records)),
            *(Holder(each.email, actions[each.group_name], is_invited=True) for each in invited),
        }
    )


def groups_around(record: PublicRecord) -> list[str]:
    """The names of the other groups that its role groups are members of."""
    roles = list(_actions_by_role([record]))
    links = GroupMember.objects.filter(subgroup__name__in=roles).exclude(group__name__in=roles)
    return sorted(set(links.values_list("group__name", flat=True)))


def rights_move(actor: Actor, source: PublicRecord, target: PublicRecord) -> None:
    """Give whoever holds a right on `source`, or is invited to one, the same on `target`."""
    successors = {role_group_name(each, source): role_group(each, target) for each in Action}
    with access_locked():
        for name, successor in successors.items():
            Invitation.objects.filter(group_name=name).update(group_name=successor.name)
        tokens_limited_to(source).update(limited_to=target.resource)
        for group in Group.objects.filter(name__in=successors):
            _group_succeed(actor, group, successors)
        for permission in _other_permissions([source]):
            group, action = permission.group, permission.action
            Permission.objects.get_or_create(
                group=group, action=action, resource_name=target.resource
            )
            audit_record(
                actor=actor, action="permission.granted", target=group, within=target, may=action
            )


def rights_end(actor: Actor, records: Sequence[PublicRecord]) -> None:
    """Nobody holds, or is invited to, a right on these by name any longer."""
    roles = list(_actions_by_role(records))
    with access_locked():
        invited = invitations_unanswered().filter(group_name__in=roles)
        members = GroupMember.objects.filter(group__name__in=roles)
        by_resource = {each.resource: each for each in records}
        entries = [
            *(audit_entry(actor=actor, action="invitation.revoked", target=i) for i in invited),
            *(
                audit_entry(actor=actor, action="member.removed", target=member, within=link.group)
                for link in members.select_related("group", "subject", "subgroup")
                if (member := link.subject or link.subgroup)
            ),
            *(
                audit_entry(
                    actor=actor,
                    action="permission.revoked",
                    target=each.group,
                    within=by_resource[each.resource_name],
                    may=each.action,
                )
                for each in _other_permissions(records)
            ),
        ]
        tokens = Token.objects.filter(limited_to__in=by_resource, revoked_at=None)
        for token in tokens.select_related("subject"):
            token_end(actor, token)
        invited.update(revoked_at=timezone.now())
        roles_discard(records)
        audit_store(entries)


def _group_succeed(actor: Actor, group: Group, successors: dict[str, Group]) -> None:
    """Its successor gets its members, its place in other groups, and its privileges."""
    successor = stored(successors[group.name])
    # Between the two records' own role groups, a link would make a cycle or lift a role.
    own = [*successors, *(each.name for each in successors.values())]
    for link in group.members.exclude(subgroup__name__in=own).select_related("subject", "subgroup"):
        if member := link.subject or link.subgroup:
            member_join(actor, successor, member)
    for link in group.memberships.exclude(group__name__in=own).select_related("group"):
        member_join(actor, link.group, successor)
    for grant in PrivilegeGrant.objects.filter(subgroup=group).values(
        "privilege", "group", "folder"
    ):
        PrivilegeGrant.objects.get_or_create(
            subgroup=successor,
            privilege=grant["privilege"],
            group_id=grant["group"],
            folder_id=grant["folder"],
        )


def _actions_by_role(records: Sequence[PublicRecord]) -> dict[str, str]:
    return {name: action for each in records for name, action in role_group_actions(each).items()}


def _other_permissions(records: Sequence[PublicRecord]) -> QuerySet[Permission]:
    """Those of groups that are no role groups."""
    permissions = Permission.objects.filter(resource_name__in=[each.resource for each in records])
    return permissions.filter(group__role_resource="").select_related("group")
