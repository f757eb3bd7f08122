"""The groups `admins`, `editors` and `viewers` that every resource has."""

from collections.abc import Sequence

from tenants.access.actors import Actor
from tenants.access.models import Action, Folder, Permission, Subject
from tenants.access.resources import role_folder, role_group_name
from tenants.access.rules import is_allowed
from tenants.access.selectors import role_group
from tenants.access.services.guards import access_locked, keeping_an_administrator
from tenants.access.services.members import (
    member_add,
    member_change_require,
    member_join,
    member_remove,
)
from tenants.models import PublicRecord


def role_grant(*, actor: Actor, subject: Subject, action: Action, record: PublicRecord) -> None:
    member_add(actor=actor, group=role_group(action, record), member=subject)


def role_replace(
    *, actor: Actor, subject: Subject, action: Action | None, record: PublicRecord
) -> None:
    """Leave the subject this one role on the record, or with None, no role."""
    with access_locked():
        if action and _holds_more(subject, action, record):
            # Taking rights away never waits for the gate.
            member_change_require(actor, role_group(action, record), subject, joining=True)
            member_join(actor, role_group(action, record), subject)
        elif action:
            role_grant(actor=actor, subject=subject, action=action, record=record)
        # `admin` comes last, so that an actor who steps down can finish.
        for other in Action:
            if other != action:
                member_remove(actor=actor, group=role_group(other, record), member=subject)


def creator_enrol(*, actor: Actor, record: PublicRecord) -> None:
    """Make whoever created a record its administrator, in the transaction that created it."""
    if actor.subject and not is_allowed(actor, Action.ADMIN, record):
        with access_locked():
            member_join(actor, role_group(Action.ADMIN, record), actor.subject)


def roles_discard(records: Sequence[PublicRecord]) -> None:
    """Drop the role groups of, and all grants on, records that are being deleted."""
    with keeping_an_administrator():
        Folder.objects.filter(name__in=[role_folder(record) for record in records]).delete()
        Permission.objects.filter(resource_name__in=[each.resource for each in records]).delete()


def _holds_more(subject: Subject, action: Action, record: PublicRecord) -> bool:
    higher = list(Action)[Action.values.index(action) + 1 :]
    names = [role_group_name(each, record) for each in higher]
    return subject.memberships.filter(group__name__in=names).exists()
