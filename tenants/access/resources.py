"""The kinds of record that permissions can name. Each package registers its own."""

from collections.abc import Iterator
from dataclasses import dataclass

from tenants.access.models import Action
from tenants.access.names import PORTAL_FOLDER
from tenants.models import TENANT_RESOURCE, PublicRecord, Tenant, current_tenant

ROLE_NAMES = {Action.ADMIN: "admins", Action.WRITE: "editors", Action.READ: "viewers"}


@dataclass(frozen=True)
class ResourceKind:
    model: type[PublicRecord]
    role_folder: str
    # The field that holds a record whose grants cover this one too.
    covered_by: str | None
    # The field that is true while a record is only a stranger's claim.
    provisional_if: str | None


_kinds: dict[str, ResourceKind] = {}


def resource_kind_register(
    model: type[PublicRecord],
    *,
    role_folder: str,
    covered_by: str | None = None,
    provisional_if: str | None = None,
) -> None:
    _kinds[str(model._meta.model_name)] = ResourceKind(
        model, role_folder, covered_by, provisional_if
    )


def resource_kinds() -> Iterator[tuple[str, ResourceKind]]:
    return iter(_kinds.items())


def resource_find(resource: str) -> PublicRecord | None:
    """The record of this tenant that a resource name stands for."""
    if resource == TENANT_RESOURCE:
        return current_tenant()
    kind, _, uid = resource.partition(":")
    return _kinds[kind].model._default_manager.filter(uid=uid).first() if kind in _kinds else None


def resources_find(resources: set[str]) -> dict[str, PublicRecord]:
    """The same for many names, in one query for each kind."""
    found: dict[str, PublicRecord] = {TENANT_RESOURCE: current_tenant()}
    for name, kind in _kinds.items():
        uids = [each.removeprefix(f"{name}:") for each in resources if each.startswith(f"{name}:")]
        found |= {each.resource: each for each in kind.model._default_manager.filter(uid__in=uids)}
    return found


def covering_resources(record: PublicRecord) -> list[str]:
    """Every resource on which a grant reaches this record."""
    if isinstance(record, Tenant):
        return [TENANT_RESOURCE]
    field = _kind_of(record).covered_by
    owner = getattr(record, field) if field else None
    return [record.resource, *(covering_resources(owner) if owner else [TENANT_RESOURCE])]


def is_provisional(record: PublicRecord) -> bool:
    """Whether it, or the record that covers it, is only a stranger's claim."""
    kind = _kind_of(record)
    if kind.provisional_if:
        return bool(getattr(record, kind.provisional_if))
    owner = getattr(record, kind.covered_by) if kind.covered_by else None
    return owner is not None and is_provisional(owner)


def role_folder(record: PublicRecord) -> str:
    if isinstance(record, Tenant):
        return f"{PORTAL_FOLDER}:{TENANT_RESOURCE}"
    return f"{PORTAL_FOLDER}:{_kind_of(record).role_folder}:{record.uid}"


def role_group_name(action: Action, record: PublicRecord) -> str:
    return f"{role_folder(record)}:{ROLE_NAMES[action]}"


def role_group_actions(record: PublicRecord) -> dict[str, Action]:
    """What each of the record's role groups may do, by the group's name."""
    return {role_group_name(action, record): action for action in Action}


def role_of(group_name: str) -> tuple[Action, PublicRecord] | None:
    """The action and the record behind a role group's name, if it is one."""
    folder, _, role = group_name.rpartition(":")
    action = next((action for action, name in ROLE_NAMES.items() if name == role), None)
    resource = TENANT_RESOURCE
    for name, kind in _kinds.items():
        if folder.startswith(f"{PORTAL_FOLDER}:{kind.role_folder}:"):
            resource = f"{name}:{folder.rpartition(':')[2]}"
    record = resource_find(resource) if action else None
    return (action, record) if action and record and role_folder(record) == folder else None


def _kind_of(record: PublicRecord) -> ResourceKind:
    return _kinds[str(record._meta.model_name)]
