"""What makes a URL an identifier, and which hosts are special."""

import ipaddress
import re
from urllib.parse import SplitResult, urlsplit

from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext

MAX_URL_LENGTH = 1024

_NOT_IN_A_URL = re.compile(r"[^A-Za-z0-9\-._~:/?#\[\]@!$&'()*+,;=%]|%(?![0-9A-Fa-f]{2})")
_LABEL = r"(?!-)[a-z0-9_-]{1,63}(?<!-)"
_HOST_NAME = re.compile(rf"{_LABEL}(\.{_LABEL})*\.?")
_AUTHORITY = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[^\[\]:]+)(:[0-9]{1,5})?")
# RFC 2606
_RESERVED_NAMES = ("example", "invalid", "test", "example.com", "example.net", "example.org")


def is_loopback_host(host: str) -> bool:
    """Whether the host is loopback on its face, with no look-up."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_loopback_url(url: str) -> bool:
    return is_loopback_host(urlsplit(url).hostname or "")


def is_reserved_host(host: str) -> bool:
    dotted = f".{host.rstrip('.')}"
    return any(dotted.endswith(f".{name}") for name in _RESERVED_NAMES)


def url_split(url: str, *, allow_loopback_http: bool) -> SplitResult:
    """The parts of an https URL that has a host and no credentials."""
    if len(url) > MAX_URL_LENGTH:
        message = gettext("The URL is longer than %(limit)s characters.")
        raise BadInput(message % {"limit": MAX_URL_LENGTH})
    if stray := _NOT_IN_A_URL.search(url):
        message = gettext(
            "A URL cannot hold the character %(character)r. Remove it, or percent-encode it; "
            "write an international host name in its xn-- form."
        )
        raise BadInput(message % {"character": stray.group()})
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise BadInput(gettext("The URL's host or port is not valid.")) from None
    host = parts.hostname or ""
    loopback_http = allow_loopback_http and url.startswith("http://") and is_loopback_host(host)
    if not (url.startswith("https://") or loopback_http):
        raise BadInput(gettext("The URL must start with https://."))
    if "@" in parts.netloc:
        raise BadInput(gettext("The URL must not hold a user name or password."))
    if port == 0 or not _AUTHORITY.fullmatch(parts.netloc) or not _is_host(host):
        raise BadInput(gettext("The URL's host or port is not valid."))
    return parts


def identifier_check(url: str, *, allow_loopback_http: bool) -> None:
    """Refuse what is not an Entity Identifier (OpenID Federation §1.2)."""
    parts = url_split(url, allow_loopback_http=allow_loopback_http)
    if "?" in url or "#" in url:
        raise BadInput(gettext("An identifier has no query (?) and no fragment (#)."))
    if "[" in parts.path or "]" in parts.path:
        raise BadInput(gettext("Square brackets in a URL's path must be percent-encoded."))


def _is_host(host: str) -> bool:
    # urlsplit has already checked an address in brackets.
    return ":" in host or (len(host) <= 253 and _HOST_NAME.fullmatch(host) is not None)
