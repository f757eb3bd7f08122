"""The one decision: may this actor take this action on this record?"""

from collections.abc import Mapping
from dataclasses import dataclass

from django.core.exceptions import PermissionDenied
from django.db import connection

from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.resources import covering_resources
from tenants.models import TENANT_RESOURCE, PublicRecord, Tenant

_LEVELS = {action: level for level, action in enumerate(Action.values, start=1)}

# UNION drops the groups already seen, so the walk ends whatever the nesting.
_GRANTS_SQL = """
    WITH RECURSIVE joined (group_id) AS (
        SELECT g.id
        FROM access_subject s
        JOIN access_groupmember m ON m.subject_id = s.id
        JOIN access_group g ON g.id = m.group_id
        LEFT JOIN access_account a ON a.id = s.account_id
        WHERE s.id = %s AND s.tenant_id = %s AND s.is_active AND g.is_active
          AND (a.id IS NULL OR a.is_active)
      UNION
        SELECT g.id
        FROM joined
        JOIN access_groupmember m ON m.subgroup_id = joined.group_id
        JOIN access_group g ON g.id = m.group_id
        WHERE g.is_active
    )
    SELECT resource_name, action
    FROM access_permission
    WHERE group_id IN (SELECT group_id FROM joined)
"""


@dataclass(frozen=True)
class Grants:
    """All that one actor holds, read at one moment, for a page or a batch of many decisions."""

    tenant: Tenant
    actions: Mapping[str, str]  # The highest action held on each resource.

    def allow(self, action: Action, record: PublicRecord) -> bool:
        tenant_id = record.pk if isinstance(record, Tenant) else getattr(record, "tenant_id", None)
        if tenant_id != self.tenant.pk:
            return False
        return any(self._holds(action, resource) for resource in covering_resources(record))

    def require(self, action: Action, record: PublicRecord) -> None:
        if not self.allow(action, record):
            kind = record._meta.verbose_name
            raise PermissionDenied(f"This needs the {action} permission on the {kind}.")

    def cover_tenant(self, action: Action) -> bool:
        return self._holds(action, TENANT_RESOURCE)

    def hold_anywhere(self, action: Action) -> bool:
        return any(self._holds(action, resource) for resource in self.actions)

    def uids(self, action: Action, model: type[PublicRecord]) -> list[str]:
        """The records of this kind that are granted by name, to filter a list by."""
        prefix = f"{model._meta.model_name}:"
        return [
            resource.removeprefix(prefix)
            for resource in self.actions
            if resource.startswith(prefix) and self._holds(action, resource)
        ]

    def _holds(self, action: Action, resource: str) -> bool:
        return _LEVELS.get(self.actions.get(resource, ""), 0) >= _LEVELS[action]


def grants_of(actor: Actor) -> Grants:
    if actor.subject is None:
        return Grants(actor.tenant, {TENANT_RESOURCE: Action.ADMIN})
    with connection.cursor() as cursor:
        cursor.execute(_GRANTS_SQL, [actor.subject.pk, actor.tenant.pk])
        highest_last = sorted(cursor.fetchall(), key=lambda grant: _LEVELS[grant[1]])
    return Grants(actor.tenant, dict(highest_last))


def is_allowed(actor: Actor, action: Action, record: PublicRecord) -> bool:
    return grants_of(actor).allow(action, record)


def require(actor: Actor, action: Action, record: PublicRecord) -> None:
    grants_of(actor).require(action, record)
