from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action, Group, Permission
from tenants.access.rules import require
from tenants.access.services.groups import stored
from tenants.access.services.guards import access_locked, keeping_an_administrator, protected_refuse
from tenants.audit.services import audit_record
from tenants.models import PublicRecord


def permission_grant(
    *, actor: Actor, group: Group, action: Action, record: PublicRecord
) -> Permission:
    with access_locked():
        require(actor, Action.ADMIN, record)
        protected_refuse(group.name)
        gate_require(actor)
        permission, granted = Permission.objects.get_or_create(
            group=stored(group), action=action, resource_name=record.resource
        )
        if granted:
            audit_record(
                actor=actor, action="permission.granted", target=group, within=record, may=action
            )
    return permission


def permission_revoke(*, actor: Actor, group: Group, action: Action, record: PublicRecord) -> None:
    with keeping_an_administrator():
        require(actor, Action.ADMIN, record)
        protected_refuse(group.name)
        revoked, _ = group.permissions.filter(action=action, resource_name=record.resource).delete()
        if revoked:
            audit_record(
                actor=actor, action="permission.revoked", target=group, within=record, may=action
            )
