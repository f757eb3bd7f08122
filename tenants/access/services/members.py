"""A group's members, and the holders of privileges. Each function says if it changed anything."""

from django.core.exceptions import ValidationError

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Folder, Group, GroupMember, Privilege, PrivilegeGrant, Subject
from tenants.access.nesting import groups_within
from tenants.access.privileges import privileges_of
from tenants.access.selectors import holders_of, link_on, link_to, members_of
from tenants.access.services.groups import stored
from tenants.access.services.guards import access_locked, keeping_an_administrator, protected_refuse
from tenants.audit.services import audit_record


def member_change_require(actor: Actor, group: Group, member: object, *, joining: bool) -> None:
    privileges = privileges_of(actor)
    option = Privilege.OPTIN if joining else Privilege.OPTOUT
    if not (member is not None and member == actor.subject and privileges.hold(option, group)):
        privileges.require(Privilege.UPDATER, group)
    if joining and isinstance(member, Group):
        privileges.require(Privilege.READER, member)


def member_add(*, actor: Actor, group: Group, member: Subject | Group) -> bool:
    with access_locked():
        member_change_require(actor, group, member, joining=True)
        gate_require(actor)
        return member_join(actor, group, member)


def member_join(actor: Actor, group: Group, member: Subject | Group) -> bool:
    """Add a member under the access lock, for a service that has checked the actor."""
    group = stored(group)
    if isinstance(member, Group):
        member = stored(member)
        inside = groups_within(Group.objects.filter(pk=member.pk), inactive_too=True)
        if Group.objects.filter(pk=group.pk, pk__in=inside).exists():
            raise ValidationError(f"{group} would come to contain itself.", code="cycle")
    _, joined = GroupMember.objects.get_or_create(group=group, **link_to(member))
    if joined:
        audit_record(actor=actor, action="member.added", target=member, within=group)
    return joined


def member_remove(*, actor: Actor, group: Group, member: Subject | Group) -> bool:
    with keeping_an_administrator():
        member_change_require(actor, group, member, joining=False)
        link = members_of(group).link_of(member)
        if link:
            link.delete()
            audit_record(actor=actor, action="member.removed", target=member, within=group)
    return link is not None


def privilege_change_require(actor: Actor, target: Group | Folder) -> None:
    privileges_of(actor).require(Privilege.ADMIN, target)
    protected_refuse(target.name)


def privilege_grant(
    *, actor: Actor, privilege: Privilege, target: Group | Folder, holder: Subject | Group
) -> bool:
    with access_locked():
        privilege_change_require(actor, target)
        if privilege not in target.PRIVILEGES:
            raise ValidationError(f"A {target._meta.verbose_name} has no {privilege} privilege.")
        if isinstance(holder, Group):
            # Its members show in the list of holders.
            privileges_of(actor).require(Privilege.READER, holder)
            holder = stored(holder)
        gate_require(actor)
        _, granted = PrivilegeGrant.objects.get_or_create(
            privilege=privilege, **link_on(target), **link_to(holder)
        )
        if granted:
            _audit(actor, "privilege.granted", privilege, target, holder)
    return granted


def privilege_revoke(
    *, actor: Actor, privilege: Privilege, target: Group | Folder, holder: Subject | Group
) -> bool:
    with access_locked():
        privilege_change_require(actor, target)
        link = holders_of(privilege, target).link_of(holder)
        if link:
            link.delete()
            _audit(actor, "privilege.revoked", privilege, target, holder)
    return link is not None


def _audit(
    actor: Actor, action: str, privilege: Privilege, target: Group | Folder, holder: Subject | Group
) -> None:
    audit_record(actor=actor, action=action, target=holder, within=target, privilege=privilege)
