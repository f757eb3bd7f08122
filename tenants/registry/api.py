import logging
from typing import Any

from django.core.exceptions import SuspiciousOperation, ValidationError
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from rest_framework.exceptions import AuthenticationFailed, MethodNotAllowed, NotAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from tenants.access.models import Route
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.limits.callers import TooOften, retry_headers
from tenants.models import Tenant
from tenants.registry import openapi, services
from tenants.registry.authentication import RegistryAuthentication
from tenants.validation import refusal_text
from tenants.web.bodies import body_read
from tenants.web.negotiation import FirstRenderer

logger = logging.getLogger(__name__)


class RegistryView(APIView):
    """The deployment's token opens these views and no others, and nothing else opens them."""

    authentication_classes = [RegistryAuthentication]
    permission_classes = []
    content_negotiation_class = FirstRenderer
    http_method_names = ["get", "head", "post", "put", "delete"]

    @property
    def default_response_headers(self) -> dict[str, str]:
        return super().default_response_headers | {
            "Cache-Control": "no-store",
            "Pragma": "no-cache",
        }

    def handle_exception(self, exc: Exception) -> Response:
        match exc:
            case NotAuthenticated():
                return _error(401, "missing_token", "Unauthorized: Missing Bearer access token")
            case AuthenticationFailed():
                return _error(401, "invalid_token", "Unauthorized: Invalid Bearer access token")
            case TooOften():
                body = {"error": "too_many_requests", "error_description": str(exc)}
                return Response(body, 429, headers=retry_headers(exc))
            case Http404():
                return Response(status=404)
            case MethodNotAllowed():
                return _error(405, "invalid_request", "Method not allowed")
            case ValidationError():
                return _error(400, "invalid_request", f"Bad request: {refusal_text(exc)}")
            case BadInput() | SuspiciousOperation():
                return _error(400, "invalid_request", f"Bad request: {exc}")
        logger.error("The tenants registry failed.", exc_info=exc)
        return _error(500, "server_error", "Internal server error: Check the logs for details")


@openapi.tenants
class TenantsView(RegistryView):
    def get(self, request: Request) -> Response:
        # Sorted here, as a database's collation may skip the hyphens.
        return Response(
            [_shown(each) for each in sorted(Tenant.objects.all(), key=lambda t: t.tid)]
        )

    def post(self, request: Request) -> Response:
        if request.content_type.partition(";")[0].strip().lower() != "application/json":
            raise ValidationError("The Content-Type must be application/json.")
        sent = _json_object(request)
        if not isinstance(sent.get("enabled", True), bool):
            raise ValidationError({"enabled": "It must be true or false."})
        if not isinstance(sent.get("metadata", {}), dict):
            raise ValidationError({"metadata": "It must be a JSON object."})
        tenant = services.tenant_create(
            by=Route.REGISTRY,
            tid=sent.get("tid"),
            props=sent.get("props"),
            enabled=sent.get("enabled", True),
            metadata=sent.get("metadata"),
        )
        return Response(status=201, headers={"Location": f"/tenants/rest/v1/{tenant.tid}"})


@openapi.count
class CountView(RegistryView):
    def get(self, request: Request) -> HttpResponseBase:
        return HttpResponse(str(Tenant.objects.count()), content_type="text/plain")


@openapi.tenant
class TenantView(RegistryView):
    def get(self, request: Request, tid: str) -> Response:
        return Response(_shown(_tenant(tid)))

    def delete(self, request: Request, tid: str) -> Response:
        services.tenant_delete(by=Route.REGISTRY, tenant=_tenant(tid))
        return Response(status=204)


@openapi.props
class PropsView(RegistryView):
    def get(self, request: Request, tid: str) -> Response:
        return Response(services.tenant_props(_tenant(tid)))

    def put(self, request: Request, tid: str) -> Response:
        tenant = _tenant(tid)
        services.tenant_props_replace(by=Route.REGISTRY, tenant=tenant, props=_json_object(request))
        return Response(status=204)


@openapi.enabled
class EnabledView(RegistryView):
    def get(self, request: Request, tid: str) -> HttpResponseBase:
        return HttpResponse(str(_tenant(tid).enabled).lower(), content_type="text/plain")

    def put(self, request: Request, tid: str) -> Response:
        tenant, word = _tenant(tid), body_read(request).strip().lower()
        if word not in (b"true", b"false"):
            raise ValidationError("The body must be true or false.")
        services.tenant_enabled_set(by=Route.REGISTRY, tenant=tenant, enabled=word == b"true")
        return Response(status=204)


@openapi.metadata
class MetadataView(RegistryView):
    def get(self, request: Request, tid: str) -> Response:
        return Response(_tenant(tid).metadata)

    def put(self, request: Request, tid: str) -> Response:
        tenant, metadata = _tenant(tid), _json_object(request)
        services.tenant_metadata_replace(by=Route.REGISTRY, tenant=tenant, metadata=metadata)
        return Response(status=204)


class UnknownPathView(RegistryView):
    def check_permissions(self, request: Request) -> None:
        raise Http404


def _tenant(tid: str) -> Tenant:
    return get_object_or_404(Tenant, tid=tid.lower())


def _shown(tenant: Tenant) -> dict[str, Any]:
    shown = {"tid": tenant.tid, "props": services.tenant_props(tenant), "enabled": tenant.enabled}
    return shown | ({"metadata": tenant.metadata} if tenant.metadata else {})


def _json_object(request: Request) -> dict[str, Any]:
    value = json_read(body_read(request))
    if not isinstance(value, dict):
        raise ValidationError("The body must be a JSON object.")
    return value


def _error(status: int, error: str, description: str) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return Response({"error": error, "error_description": description}, status, headers=headers)
