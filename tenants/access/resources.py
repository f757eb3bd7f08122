"""The kinds of record that permissions can name. Each package registers its own."""

from dataclasses import dataclass

from tenants.models import TENANT_RESOURCE, PublicRecord, Tenant


@dataclass(frozen=True)
class ResourceKind:
    role_folder: str
    covered_by: str | None


_kinds: dict[type[PublicRecord], ResourceKind] = {}


def resource_kind_register(
    model: type[PublicRecord], *, role_folder: str, covered_by: str | None = None
) -> None:
    """`covered_by` names the field that holds a record whose grants cover this one too."""
    _kinds[model] = ResourceKind(role_folder, covered_by)


def covering_resources(record: PublicRecord) -> list[str]:
    """Every resource on which a grant reaches this record."""
    if isinstance(record, Tenant):
        return [TENANT_RESOURCE]
    field = _kinds[type(record)].covered_by
    owner = getattr(record, field) if field else None
    return [record.resource, *(covering_resources(owner) if owner else [TENANT_RESOURCE])]


def role_folder(record: PublicRecord) -> str:
    if isinstance(record, Tenant):
        return "portal:tenant"
    return f"portal:{_kinds[type(record)].role_folder}:{record.uid}"
