"""The port that `serve` listens on."""

import errno
import socket
from urllib.parse import urlsplit

from django.conf import settings
from django.core.management.base import CommandError

from federation_portal.processes import LOOPBACK
from tenants.doors.urls import is_loopback_url

DEFAULT_PORT = 8000


def port_choose(requested: int | None, issuer: str | None) -> int:
    """The port that was asked for, or else the one in the portal's own loopback address."""
    address = settings.PORTAL_URL or issuer or ""
    own = urlsplit(address).port or 80 if _is_direct(address) else None
    if requested is None:
        return own or DEFAULT_PORT
    if not 0 < requested < 65536:
        raise CommandError("--port must be a number from 1 to 65535.")
    if own and requested != own and not settings.PORTAL_URL:
        raise CommandError(
            f"This portal's address is {issuer}, and its published identifiers depend on that. "
            "Leave --port out, or set PORTAL_DATA_DIR to another folder for a second portal."
        )
    return requested


def port_free_check(port: int, *, first_run: bool) -> None:
    # Granian shares a port with whoever allows it, so it would not notice a second portal.
    for family, address in ((socket.AF_INET, LOOPBACK), (socket.AF_INET6, "::1")):
        try:
            socket.create_server((address, port), family=family).close()
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                other = "or choose another with --port (make run PORT=8001)"
                advice = other if first_run else "or use the portal if it is already running"
                raise CommandError(
                    f"Port {port} is already in use. Stop the program that has it, {advice}."
                ) from None
            if family == socket.AF_INET:
                raise CommandError(f"Port {port} cannot be used: {error.strerror}.") from None


def port_answers(port: int) -> bool:
    try:
        with socket.create_connection((LOOPBACK, port), timeout=1) as connection:
            connection.sendall(b"HEAD / HTTP/1.0\r\nHost: localhost\r\n\r\n")
            return connection.recv(5) == b"HTTP/"
    except OSError:
        return False


def _is_direct(address: str) -> bool:
    """Whether clients reach our own socket at this address, with no proxy between."""
    return address.startswith("http://") and is_loopback_url(address)
