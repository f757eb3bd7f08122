"""Gathers all APIs into one OpenAPI description."""

from typing import Any
from urllib.parse import urljoin

from django.conf import settings
from django.urls import include, path
from django_scopes import get_scope
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.plumbing import get_lib_doc_excludes

from federations.api.operations import FederationPartViewSet
from federations.endpoints.base import FederationEndpoint
from tenants.access.authz.openapi.description import authz_description
from tenants.middleware import HOST_PATHS
from tenants.web.api import PortalViewSet
from tenants.web.openapi import RETRY_AFTER
from tenants.web.serializers import StrictSerializer


class PortalSchemaGenerator(SchemaGenerator):
    """Describes the host's own URLs beside those under the issuer."""

    def __init__(self, **options: Any) -> None:
        urlconfs = (settings.ROOT_URLCONF, settings.PORTAL_HOST_URLCONF)
        options["patterns"] = [path("", include(urlconf)) for urlconf in urlconfs]
        super().__init__(**options)  # type: ignore[no-untyped-call]

    def get_schema(self, request: Any = None, public: bool = False) -> Any:
        description = super().get_schema(request, public)  # type: ignore[no-untyped-call]
        # Not in a hook: after those, drf-spectacular takes all that a path holds for operations.
        tenant = get_scope().get("tenant")
        host = urljoin(tenant.issuer, "/").removesuffix("/") if tenant else "/"
        servers = [{"url": host, "description": "The host, and not the issuer"}]
        paths = description["paths"]
        for template in [each for each in paths if each.startswith(HOST_PATHS)]:
            # The final slash is optional there, and the registry's specification has none.
            paths[template.removesuffix("/")] = paths.pop(template) | {"servers": servers}
        return description


def classes_not_quoted() -> list[type]:
    """Their docstrings are for us, and would describe every operation and schema below them."""
    library: list[type] = get_lib_doc_excludes()  # type: ignore[no-untyped-call]
    return [*library, PortalViewSet, FederationPartViewSet, StrictSerializer]


def without_issuer_endpoints(endpoints: list[Any]) -> list[Any]:
    """Describe a federation's endpoints once, under its slug, and not again at the issuer."""
    return [
        (template, regex, method, view)
        for template, regex, method, view in endpoints
        if "{slug}" in template or not issubclass(view.cls, FederationEndpoint)
    ]


def with_authorization_api(result: dict[str, Any], **_context: Any) -> dict[str, Any]:
    authz = authz_description()
    for kind, components in authz["components"].items():
        result["components"].setdefault(kind, {}).update(components)
    # A viewer shows listed tags first, and this API's would push all others out of sight.
    operations = (operation for item in result["paths"].values() for operation in item.values())
    used = {name: {"name": name} for operation in operations for name in operation["tags"]}
    listed = {tag["name"]: tag for tag in (*result.get("tags", ()), *authz["tags"])}
    return result | {"paths": result["paths"] | authz["paths"], "tags": [*(used | listed).values()]}


def with_retry_after(result: dict[str, Any], **_context: Any) -> dict[str, Any]:
    for item in result["paths"].values():
        for operation in item.values():
            # One that refers to a component has its headers there.
            if "content" in (refusal := operation["responses"].get("429", {})):
                refusal["headers"] = RETRY_AFTER
    return result


def with_issuer_as_server(result: dict[str, Any], **_context: Any) -> dict[str, Any]:
    tenant = get_scope().get("tenant")
    return result | {"servers": [{"url": tenant.url("")}]} if tenant else result
