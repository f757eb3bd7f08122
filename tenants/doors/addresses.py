"""Decides which addresses an outbound request may connect to."""

import ipaddress
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.urls import is_loopback_host, is_reserved_host

Resolver = Callable[[str], list[str]]

_NAT64 = ipaddress.ip_network("64:ff9b::/96")


def system_resolver(host: str) -> list[str]:
    answers = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return [str(answer[4][0]) for answer in answers]


@dataclass(frozen=True)
class AddressPolicy:
    allow_public: bool = True
    allow_loopback: bool = False
    resolver: Resolver = system_resolver

    def addresses_of(self, host: str, *, timeout_seconds: float) -> list[str]:
        """Where to connect for this host. One barred address bars the host."""
        if is_loopback_host(host):
            if not self.allow_loopback:
                message = gettext(
                    "%(host)s is a loopback address, which the portal does not contact."
                )
                raise _barred(message % {"host": host})
            return ["127.0.0.1", "::1"] if host == "localhost" else [host]
        if is_reserved_host(host):
            message = gettext(
                "%(host)s is a reserved example name, which the portal never contacts."
            )
            raise _barred(message % {"host": host})
        if not self.allow_public:
            message = gettext("This portal is set to contact only loopback, which %(host)s is not.")
            raise _barred(message % {"host": host})
        addresses = self._look_up(host, timeout_seconds)
        if not all(_is_public(address) for address in addresses):
            message = gettext("%(host)s has a private address, which the portal does not contact.")
            raise _barred(message % {"host": host})
        return addresses

    def _look_up(self, host: str, timeout_seconds: float) -> list[str]:
        try:
            return [str(ipaddress.ip_address(host))]
        except ValueError:
            pass
        # getaddrinfo takes no deadline, so it runs in a thread that we can leave behind.
        answer: Future[list[str]] = Future()

        def ask() -> None:
            try:
                answer.set_result(self.resolver(host))
            except (OSError, UnicodeError):
                answer.set_result([])

        threading.Thread(target=ask, daemon=True).start()
        addresses = answer.result(timeout_seconds)
        if not addresses:
            message = gettext("The host %(host)s was not found in the DNS.")
            raise BadInput(message % {"host": host}, code="unreachable")
        return addresses


def _barred(message: str) -> BadInput:
    return BadInput(message, code="barred_address")


def _is_public(text: str) -> bool:
    address = ipaddress.ip_address(text)
    if isinstance(address, ipaddress.IPv6Address):
        # An IPv4 address wrapped in IPv6 leads wherever the IPv4 address does.
        if address in _NAT64:
            address = ipaddress.IPv4Address(address.packed[-4:])
        elif address.is_site_local:
            return False
        else:
            address = address.ipv4_mapped or address.sixtofour or address
    return address.is_global and not (address.is_multicast or address.is_reserved)
