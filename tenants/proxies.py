"""What a request's headers may say, when a proxy that we trust has sent it."""

import ipaddress
from collections.abc import Mapping
from typing import Any

from django.conf import settings


def is_trusted_proxy(address: str) -> bool:
    try:
        peer = ipaddress.ip_address(address)
    except ValueError:
        return False
    return any(peer in network for network in settings.PORTAL_TRUSTED_PROXIES)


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
