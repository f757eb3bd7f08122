from django.db.models import QuerySet

from federations.models import Import
from federations.selectors import federations_granted
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.models import PublicRecord


def imports_readable(grants: Grants) -> QuerySet[Import]:
    """All to a reader of the tenant, and to a federation's editor those of its entities."""
    imports = Import.objects.select_related("federation", "job__subject", "job__acting_subject")
    if grants.cover_tenant(Action.READ):
        return imports
    own = federations_granted(grants, Action.WRITE)
    return imports.filter(kind=Import.Kind.ENTITIES, federation__in=own)


def may_run(grants: Grants, record: Import) -> bool:
    return grants.allow(Action.WRITE, _authority(grants, record))


def import_right_require(grants: Grants, record: Import) -> None:
    grants.require(Action.WRITE, _authority(grants, record))


def _authority(grants: Grants, record: Import) -> PublicRecord:
    is_about_entities = record.kind == Import.Kind.ENTITIES
    return record.federation if is_about_entities and record.federation else grants.tenant
