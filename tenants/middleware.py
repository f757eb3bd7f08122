from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import get_script_prefix, set_script_prefix
from django_scopes import scope

from tenants.access.basic import credential_tenant
from tenants.base_urls import address_of, base_url_find, url_address
from tenants.doors.errors import BadInput
from tenants.models import BaseUrl, Tenant
from tenants.proxies import tenant_headers

HOST_PATHS = ("/tenants/",)
# Stepup's client calls these at the root of the host, whatever path its base URL has.
STEPUP_ROOT_PATHS = ("/authorization/", "/institution-configuration-options/")


class TenantMiddleware:
    """Finds the tenant by host and path, and mounts the site at the base URL that matched."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if request.path_info.startswith(HOST_PATHS):
            vars(request)["urlconf"] = settings.PORTAL_HOST_URLCONF
            return self.get_response(request)
        if request.path_info.startswith(STEPUP_ROOT_PATHS):
            request.path_info = f"/stepup{request.path_info}"
            # To django-scopes, an empty list is no tenant, where None would be all of them.
            with scope(tenant=credential_tenant(request) or []):
                return self.get_response(request)
        try:
            base_url = _base_url_of(request)
        except BadInput as error:
            return HttpResponse(f"{error}\n", content_type="text/plain", status=400)
        if base_url is None or base_url.tenant is None or not base_url.tenant.enabled:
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
                response = self.get_response(request)
        finally:
            set_script_prefix(outer_prefix)
        if request.is_secure():
            for cookie in response.cookies.values():
                cookie["secure"] = True
        return response


def base_url_of(request: HttpRequest) -> BaseUrl:
    base_url: BaseUrl = request.META["portal.base_url"]
    return base_url


def _base_url_of(request: HttpRequest) -> BaseUrl | None:
    base_url = base_url_find(address_of(request.get_host(), request.path_info))
    headers = tenant_headers(request.META)
    if not headers:
        return base_url
    named = {_tenant_named(header, value) for header, value in headers.items()}
    if len(named) > 1:
        raise BadInput("The Tenant-ID and Issuer headers name different tenants.")
    tenant = named.pop()
    if tenant is None or (base_url and base_url.tenant == tenant):
        return base_url if tenant else None

    # The proxy has used a host of its own, so put the request back under the issuer.
    host, slash, path = url_address(tenant.issuer).partition("/")
    if not f"{request.path_info}/".startswith(f"{slash}{path}/"):
        request.path = request.path_info = slash + path + request.path_info
    request.META["HTTP_HOST"] = host
    base_url = base_url_find(address_of(host, request.path_info))
    return base_url if base_url and base_url.tenant == tenant else None


def _tenant_named(header: str, value: str) -> Tenant | None:
    if header == "Tenant-ID":
        return Tenant.objects.filter(tid=value.lower()).first()
    try:
        address = url_address(value)
    except ValueError:
        return None
    return Tenant.objects.filter(base_urls__address=address, base_urls__is_issuer=True).first()
