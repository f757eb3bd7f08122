"""The address and the port that the web server listens on."""

import errno
import ipaddress
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

from django.conf import settings
from django.core.management.base import CommandError, CommandParser

from federation_portal.processes import LOOPBACK
from tenants.doors.urls import is_loopback_url

DEFAULT_PORT = 8000


def listener_options_add(parser: CommandParser) -> None:
    parser.add_argument("--bind", default=LOOPBACK, metavar="ADDRESS", help=f"default: {LOOPBACK}")
    parser.add_argument("--port", type=int, help=f"default: the first run's, or {DEFAULT_PORT}")


@dataclass(frozen=True)
class Listener:
    address: str
    port: int

    def __post_init__(self) -> None:
        try:
            ipaddress.ip_address(self.address)
        except ValueError:
            raise CommandError(
                "--bind takes an IP address, such as 127.0.0.1, 0.0.0.0 or ::, and --port the port."
            ) from None
        if not 0 < self.port < 65536:
            raise CommandError("--port must be a number from 1 to 65535.")

    def __str__(self) -> str:
        return (
            f"[{self.address}]:{self.port}"
            if ":" in self.address
            else f"{self.address}:{self.port}"
        )

    def free_check(self, *, may_move: bool) -> None:
        # Granian shares a port with whoever allows it, so it would not notice a second portal.
        # Browsers try ::1 first for localhost, so whoever listens there would get our requests.
        for address in (self.address, *(["::1"] if self.address == LOOPBACK else [])):
            family = socket.AF_INET6 if ":" in address else socket.AF_INET
            try:
                socket.create_server((address, self.port), family=family).close()
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    other = "or choose another with --port (make run PORT=8001)"
                    advice = other if may_move else "or use the portal if it is already running"
                    raise CommandError(
                        f"Port {self.port} is already in use. Stop the program that has it, "
                        f"{advice}."
                    ) from None
                if address == self.address:
                    raise CommandError(f"{self} cannot be used: {error.strerror}.") from None

    def answers(self) -> bool:
        address = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.address, self.address)  # noqa: S104
        try:
            with socket.create_connection((address, self.port), timeout=1) as connection:
                connection.sendall(b"HEAD / HTTP/1.0\r\nHost: localhost\r\n\r\n")
                return connection.recv(5) == b"HTTP/"
        except OSError:
            return False


def own_port(issuer: str | None) -> int | None:
    """The one in the portal's address, if clients reach our socket there with no proxy between."""
    address = settings.PORTAL_URL or issuer or ""
    is_direct = address.startswith("http://") and is_loopback_url(address)
    return urlsplit(address).port or 80 if is_direct else None


def port_choose(requested: int | None, issuer: str | None) -> int:
    """The port that was asked for, or else the one in the portal's own loopback address."""
    own = own_port(issuer)
    if requested is None:
        return own or DEFAULT_PORT
    if own and requested != own and not settings.PORTAL_URL:
        raise CommandError(
            f"This portal's address is {issuer}, and its published identifiers depend on that. "
            "Leave --port out, or set PORTAL_DATA_DIR to another folder for a second portal."
        )
    return requested
