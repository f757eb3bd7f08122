"""Which tenant answers under which URL."""

import re
from itertools import takewhile
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.http.request import split_domain_port

from tenants.doors.errors import BadInput
from tenants.doors.json_text import is_storable
from tenants.doors.urls import identifier_check
from tenants.models import BaseUrl, Tenant

MAX_PATH_SEGMENTS = 10

# Every first path segment that the portal uses, or keeps free, under a base URL.
RESERVED_SEGMENTS = frozenset(
    """
    .well-known accounts admin api authorization authz authz.json authz.xml collection fetch healthz
    historical_keys hosted institution-configuration-options jwks.json list list_extended metrics
    otto portal readyz resolve saml schema_category sign-in static stepup subordinate_events
    tenants trust_mark trust_mark_list trust_mark_status
    """.split()  # noqa: SIM905
)
FEDERATIONS_SEGMENT = "federations"

_PLAIN_SEGMENT = re.compile(r"(?!\.+$)[A-Za-z0-9._~-]+")


def address_of(host: str, path: str) -> str:
    """Host and path as a BaseUrl holds them: without host case, default port or final slash."""
    return host.lower().removesuffix(":443").removesuffix(":80") + path.removesuffix("/")


def url_address(url: str) -> str:
    parts = urlsplit(url)
    return address_of(parts.netloc, parts.path)


def base_url_find(address: str) -> BaseUrl | None:
    """The longest whole-segment match."""
    segments = list(takewhile(is_storable, address.split("/")[: MAX_PATH_SEGMENTS + 1]))
    prefixes = ["/".join(segments[:length]) for length in range(1, len(segments) + 1)]
    matches = BaseUrl.objects.select_related("tenant").filter(address__in=prefixes)
    return max(matches, key=lambda base: len(base.address), default=None)


def base_url_check(url: str, *, allow_loopback_http: bool) -> None:
    """Refuse a URL that the portal could not answer under."""
    try:
        identifier_check(url, allow_loopback_http=allow_loopback_http)
    except BadInput as error:
        raise ValidationError(str(error)) from None
    host, *segments = url_address(url).split("/")
    if not split_domain_port(host)[0]:
        raise ValidationError("The host name may hold only letters, digits, hyphens and dots.")
    if re.search(r":0[0-9]*\Z", host):
        raise ValidationError("Write the port without leading zeros.")
    if segments and segments[0].startswith("tenants"):
        raise ValidationError("A path that starts with /tenants is reserved for the registry.")
    # Proxies and clients rewrite anything else, and the request would miss its row.
    if len(segments) > MAX_PATH_SEGMENTS or not all(map(_PLAIN_SEGMENT.fullmatch, segments)):
        raise ValidationError(
            f"The path may have up to {MAX_PATH_SEGMENTS} segments, "
            "made of letters, digits and . _ ~ -"
        )


def is_under_issuer(tenant: Tenant, url: str) -> bool:
    nearest = base_url_find(url_address(url))
    return (
        f"{url}/".startswith(tenant.url("/"))
        and nearest is not None
        and nearest.tenant_id == tenant.pk
    )


def base_url_claim(*, tenant: Tenant, url: str, as_issuer: bool = False) -> BaseUrl:
    """Make a checked URL the tenant's issuer, or else one that it publishes under.

    The calling service decides who may, and audits it.
    """
    address, scheme = url_address(url), urlsplit(url).scheme
    base_url = BaseUrl.objects.filter(address=address).first()
    if base_url is None:
        _neighbours_check(tenant, address)
        base_url = BaseUrl(tenant=tenant, address=address, scheme=scheme)
    elif base_url.tenant_id != tenant.pk or (base_url.scheme != scheme and not as_issuer):
        raise ValidationError("This URL is taken.")

    if as_issuer:
        former = tenant.base_urls.filter(is_issuer=True).exclude(address=address)
        former.filter(was_published=False).delete()
        former.update(is_issuer=False)
        base_url.is_issuer, base_url.scheme = True, scheme
    else:
        base_url.was_published = True
    base_url.save()
    return base_url


def base_urls_retire(tenant: Tenant) -> None:
    """Silence a deleted tenant's URLs, and keep those that it published from other tenants."""
    for base_url in tenant.base_urls.all():
        address = base_url.address
        # Its federation points at the row until the purge, so the row only moves aside.
        base_url.address = f"~{base_url.pk}"
        base_url.save()
        if base_url.was_published:
            BaseUrl.objects.create(
                address=address, scheme=base_url.scheme, former_tid=tenant.tid, was_published=True
            )


def base_urls_inherit(tenant: Tenant) -> None:
    BaseUrl.objects.filter(former_tid=tenant.tid).update(tenant=tenant, former_tid="")


def _neighbours_check(tenant: Tenant, address: str) -> None:
    outer = base_url_find(address)
    _capture_refuse(
        outer=outer.address if outer else address.partition("/")[0],
        inner=address,
        across_tenants=outer is not None and outer.tenant_id != tenant.pk,
    )
    for inner in BaseUrl.objects.filter(address__startswith=f"{address}/"):
        across_tenants = inner.tenant_id != tenant.pk
        _capture_refuse(outer=address, inner=inner.address, across_tenants=across_tenants)


def _capture_refuse(*, outer: str, inner: str, across_tenants: bool) -> None:
    """Refuse a pair of base URLs where the inner one would swallow paths of the outer."""
    if not inner.startswith(f"{outer}/"):
        return
    segment, _, rest = inner.removeprefix(f"{outer}/").partition("/")
    captures_federations = segment == FEDERATIONS_SEGMENT and (across_tenants or not rest)
    if segment in RESERVED_SEGMENTS or captures_federations:
        raise ValidationError(f"This URL would capture the reserved path /{segment}.")
