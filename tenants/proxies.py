"""What a request's headers may say, when a proxy that we trust has sent it."""

import ipaddress
from collections.abc import Mapping
from typing import Any

from django.conf import settings

_TENANT_HEADERS = {"Tenant-ID": "HTTP_TENANT_ID", "Issuer": "HTTP_ISSUER"}


def is_trusted_proxy(address: str) -> bool:
    try:
        peer = ipaddress.ip_address(address)
    except ValueError:
        return False
    # A socket that listens on :: spells IPv4 peers as ::ffff:a.b.c.d.
    spellings = (peer, getattr(peer, "ipv4_mapped", None) or peer)
    return any(each in network for network in settings.PORTAL_TRUSTED_PROXIES for each in spellings)


def client_scheme(environ: Mapping[str, Any]) -> str:
    """For a portal behind TLS: https, unless a trusted proxy says that the client used http."""
    is_plain = environ.get("HTTP_X_FORWARDED_PROTO", "").lower() == "http"
    return "http" if is_plain and is_trusted_proxy(environ.get("REMOTE_ADDR", "")) else "https"


def tenant_headers(environ: Mapping[str, Any]) -> dict[str, str]:
    """The headers by which a trusted proxy names the tenant. Anyone else's are ignored."""
    sent = {header: environ[key] for header, key in _TENANT_HEADERS.items() if key in environ}
    return sent if sent and is_trusted_proxy(environ.get("REMOTE_ADDR", "")) else {}


def client_address(environ: Mapping[str, Any]) -> str:
    """The nearest address in the chain of proxies that is not one of ours."""
    address: str = environ.get("REMOTE_ADDR", "")
    forwarded = environ.get("HTTP_X_FORWARDED_FOR", "").split(",")
    while is_trusted_proxy(address) and forwarded:
        try:
            address = str(ipaddress.ip_address(forwarded.pop().strip()))
        except ValueError:
            break
    return address
