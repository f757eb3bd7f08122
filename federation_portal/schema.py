"""Hooks for the OpenAPI description."""

from typing import Any

from django_scopes import get_scope

from federations.endpoints.api import FederationEndpoint


def without_issuer_endpoints(endpoints: list[Any]) -> list[Any]:
    """Describe a federation's endpoints once, under its slug, and not again at the issuer."""
    return [
        (path, regex, method, view)
        for path, regex, method, view in endpoints
        if "{slug}" in path or not issubclass(view.cls, FederationEndpoint)
    ]


def with_issuer_as_server(result: dict[str, Any], **_context: Any) -> dict[str, Any]:
    tenant = get_scope().get("tenant")
    return result | {"servers": [{"url": tenant.url("")}]} if tenant else result
