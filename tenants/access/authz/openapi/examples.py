"""Example objects, shown by the serializers that show real ones."""

from types import SimpleNamespace
from typing import Any

from tenants.access.authz.base import AuthzViewSet
from tenants.access.authz.discovery import COLLECTIONS
from tenants.access.authz.envelope import SERVER_VERSION
from tenants.access.models import Account, Action, Folder, Group, Permission, Subject

PERMISSION_ID = "e94b1d60c7a2385f0b6d19ac"

_SERVICE_ROOT = "https://portal.example/authz"
_MOMENT = "2026-03-02T09:30:00.000Z"


def object_example(view: type[AuthzViewSet]) -> dict[str, Any]:
    shown = view.serializer(_records()[view.type_name], context={"suffix": "json"}).data
    return {name: value for name, value in shown.items() if value is not None}


def envelope_example(
    structure_name: str, payload: dict[str, Any], status: str, http_status: int
) -> dict[str, Any]:
    outcome = {"status": status, "success": http_status < 300}
    return {
        **outcome,
        **payload,
        "meta": outcome | {"structureName": structure_name, "lastModified": _MOMENT},
        "responseMeta": {
            "responseTimestamp": _MOMENT,
            "httpStatusCode": http_status,
            "serviceRootUri": _SERVICE_ROOT,
            "serverVersion": SERVER_VERSION,
        },
    }


def _records() -> dict[str, Any]:
    """One of each type. None is saved, but a record is linked by id only if it has a key."""
    stored = {"pk": 1, "tenant_id": 1}
    folder = Folder(uid="0a6e3c91f5d7482b9c10e7d3", name="staff", display_name="Staff", **stored)
    group = Group(
        uid="7f3a52c8d10e94b6a3f8c025",
        name="staff:helpdesk",
        display_name="Helpdesk",
        description="Answers the members' questions.",
        extensions={"room": "B12"},
        folder=folder,
        **stored,
    )
    ada = {"uid": "b81d4f27a9c6053e7d2a48f9", "name": "ada", "display_name": "Ada Lovelace"}
    return {
        "folder": folder,
        "group": group,
        "entity": Subject(kind="person", account=Account(email="ada@example.org"), **ada, **stored),
        "member": SimpleNamespace(type="entity", direct=True, indirect=False, **ada),
        "permission": Permission(
            uid=PERMISSION_ID, group=group, action=Action.READ, resource_name="tenant", **stored
        ),
        "decision": {
            "allowed": True,
            "permissionUris": [f"/v1/permissions/id:{PERMISSION_ID}.json"],
        },
        "defaultResource": {
            "jsonDefaultUri": f"{_SERVICE_ROOT}.json",
            "xmlDefaultUri": f"{_SERVICE_ROOT}.xml",
        },
        "defaultVersionResource": {"v1Uri": "/v1.json", "serverType": "Federation Portal"},
        "versionResource": {f"{name}Uri": f"/v1/{name}.json" for name in COLLECTIONS},
    }
