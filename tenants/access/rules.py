"""The one decision: may this actor take this action on this record?"""

from collections.abc import Mapping
from dataclasses import dataclass

from django.core.exceptions import PermissionDenied
from django.db import connection
from django.db.models import CharField, Q, Value
from django.db.models.functions import Concat
from django.utils.translation import gettext

from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.nesting import GROUPS_OF_SUBJECT_SQL
from tenants.access.resources import covering_resources, resource_kinds
from tenants.models import TENANT_RESOURCE, PublicRecord, Tenant

_LEVELS = {action: level for level, action in enumerate(Action.values, start=1)}

_GRANTS_SQL = (
    "SELECT resource_name, action FROM access_permission "  # noqa: S608
    f"WHERE group_id IN ({GROUPS_OF_SUBJECT_SQL})"
)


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
            message = gettext("This needs the %(action)s permission on the %(kind)s.")
            raise PermissionDenied(message % {"action": action, "kind": record._meta.verbose_name})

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

    def naming(self, action: Action, column: str) -> Q:
        """Rows whose `column` names a resource on which the action is allowed."""
        if self.cover_tenant(action):
            return Q()
        granted = [resource for resource in self.actions if self._holds(action, resource)]
        allowed = Q(**{f"{column}__in": granted})
        for name, kind in resource_kinds():
            if kind.covered_by:
                uids = [resource.partition(":")[2] for resource in granted]
                covered = kind.model._default_manager.filter(
                    **{f"{kind.covered_by}__uid__in": uids}
                )
                names = covered.values(
                    named=Concat(Value(f"{name}:"), "uid", output_field=CharField())
                )
                allowed |= Q(**{f"{column}__in": names})
        return allowed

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
