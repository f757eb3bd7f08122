"""The groups `admins`, `editors` and `viewers` that every resource has."""

from collections.abc import Sequence

from django.db import transaction

from tenants.access.actors import Actor
from tenants.access.models import Action, Group, GroupMember, Permission, Subject
from tenants.access.resources import role_folder
from tenants.access.rules import is_allowed, require
from tenants.audit.services import audit_record
from tenants.models import PublicRecord

ROLE_NAMES = {Action.ADMIN: "admins", Action.WRITE: "editors", Action.READ: "viewers"}


def role_group_name(action: Action, record: PublicRecord) -> str:
    return f"{role_folder(record)}:{ROLE_NAMES[action]}"


@transaction.atomic
def role_grant(*, actor: Actor, subject: Subject, action: Action, record: PublicRecord) -> None:
    require(actor, Action.ADMIN, record)
    _role_join(actor, subject, action, record)


def creator_enrol(*, actor: Actor, record: PublicRecord) -> None:
    """Make whoever created a record its administrator, in the transaction that created it."""
    if actor.subject and not is_allowed(actor, Action.ADMIN, record):
        _role_join(actor, actor.subject, Action.ADMIN, record)


def roles_discard(records: Sequence[PublicRecord]) -> None:
    """Drop the role groups of, and all grants on, records that are being deleted."""
    names = [role_group_name(action, record) for record in records for action in Action]
    Group.objects.filter(name__in=names).delete()
    Permission.objects.filter(resource_name__in=[record.resource for record in records]).delete()


def _role_join(actor: Actor, subject: Subject, action: Action, record: PublicRecord) -> None:
    # Stored on its first member, so that a large import makes no groups.
    group, _ = Group.objects.get_or_create(name=role_group_name(action, record))
    Permission.objects.get_or_create(group=group, action=action, resource_name=record.resource)
    _, joined = GroupMember.objects.get_or_create(group=group, subject=subject)
    if joined:
        audit_record(
            actor=actor, action="role.granted", target=subject, within=record, group=group.name
        )
