from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed, NotAuthenticated
from rest_framework.request import Request

from tenants.access.authentication import bearer_token
from tenants.limits.callers import api_call_count, bad_token_count
from tenants.registry.tokens import is_registry_token


class RegistryAuthentication(BaseAuthentication):
    """Refuses all but the deployment's token, which stands for no user."""

    def authenticate(self, request: Request) -> None:
        token = bearer_token(request)
        if not token:
            raise NotAuthenticated
        if not is_registry_token(token):
            bad_token_count(request._request)
            raise AuthenticationFailed
        api_call_count(request._request, "registry")


class RegistryScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = RegistryAuthentication
    name = "registryToken"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        description = "From `federation-portal token --registry`. It opens only the registry."
        return {"type": "http", "scheme": "bearer", "description": description}
