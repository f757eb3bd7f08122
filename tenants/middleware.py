from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import get_script_prefix, set_script_prefix
from django_scopes import scope

from tenants.base_urls import address_of, base_url_find
from tenants.doors.json_text import is_storable
from tenants.models import BaseUrl


class TenantMiddleware:
    """Finds the tenant by host and path, and mounts the site at the base URL that matched."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        address = address_of(request.get_host(), request.path_info)
        base_url = base_url_find(address) if is_storable(address) else None
        if base_url is None or not base_url.tenant.enabled:
            return HttpResponse(
                "Nothing is served at this address. The portal answers only under the exact "
                "host name and port of a tenant or a federation.\n",
                content_type="text/plain",
                status=404,
            )

        request.META["portal.base_url"] = base_url
        if not base_url.is_issuer:
            vars(request)["urlconf"] = settings.PORTAL_FEDERATION_URLCONF
        request.path_info = request.path_info.removeprefix(base_url.path) or "/"
        # The base URL says how clients reach us, so a TLS proxy's headers need no trust.
        request.META["wsgi.url_scheme"] = base_url.scheme

        outer_prefix = get_script_prefix()
        set_script_prefix(base_url.path)
        try:
            with scope(tenant=base_url.tenant):
                return self.get_response(request)
        finally:
            set_script_prefix(outer_prefix)


def base_url_of(request: HttpRequest) -> BaseUrl:
    base_url: BaseUrl = request.META["portal.base_url"]
    return base_url
