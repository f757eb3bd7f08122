"""The one way out: a request with an address check, a deadline and a size cap."""

import json
import re
import ssl
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import urlencode, urljoin

import httpcore

from tenants.doors.addresses import AddressPolicy
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.urls import is_loopback_host, url_split

_REDIRECTS = (301, 302, 303, 307, 308)


class TimedOut(BadInput):
    """The deadline passed."""


class Declined(BadInput):
    """The host answered, but not with 200."""

    def __init__(self, message: str, *, status: int) -> None:
        super().__init__(message, code="unreachable")
        self.status = status


@dataclass(frozen=True)
class Outbound:
    policy: AddressPolicy = field(default_factory=AddressPolicy)
    deadline_seconds: float = 10
    max_bytes: int = 512_000
    max_redirects: int = 3
    network: httpcore.NetworkBackend = field(default_factory=httpcore.SyncBackend)
    ssl_context: ssl.SSLContext | None = None

    def fetch(self, url: str, *, accept: str = "*/*") -> bytes:
        """The body at `url`, or BadInput with the reason why not."""
        with self._failures_explained(url):
            return self._follow(url, {"Accept": accept}, _Deadline(self.deadline_seconds))[0]

    def fetch_changed(
        self, url: str, *, accept: str, validators: Mapping[str, str]
    ) -> tuple[bytes | None, Mapping[str, str]]:
        """A conditional GET: the body, or None if it is unchanged, and the next `validators`."""
        headers = {"Accept": accept, **validators}
        try:
            with self._failures_explained(url):
                return self._follow(url, headers, _Deadline(self.deadline_seconds))
        except Declined as answer:
            if answer.status == 304 and validators:
                return None, validators
            raise

    def widened(self, **limits: Any) -> "Outbound":
        return replace(self, **limits)

    def post(self, url: str, *, form: Mapping[str, str], headers: Mapping[str, str]) -> bytes:
        """The answer to a form. No redirect is followed, since the request may hold a secret."""
        headers = {"Content-Type": "application/x-www-form-urlencoded", **headers}
        deadline, content = _Deadline(self.deadline_seconds), urlencode(form).encode()
        with (
            self._failures_explained(url),
            self._exchange("POST", url, headers, self.policy, deadline, content) as response,
        ):
            return self._body(url, response)

    def notify(self, url: str, body: Any) -> None:
        """Post JSON to a webhook. Its URL is a secret, so a failure names only the origin."""
        parts = url_split(url, allow_loopback_http=True)
        origin, headers = f"{parts.scheme}://{parts.netloc}", {"Content-Type": "application/json"}
        deadline, content = _Deadline(self.deadline_seconds), json.dumps(body).encode()
        with (
            self._failures_explained(origin),
            self._exchange("POST", url, headers, self.policy, deadline, content) as response,
        ):
            if not 200 <= response.status < 300:
                raise _declined(origin, response.status)

    @contextmanager
    def _failures_explained(self, url: str) -> Iterator[None]:
        try:
            yield
        except (httpcore.TimeoutException, TimeoutError):
            message = gettext("%(url)s gave no full answer within %(seconds)s seconds.")
            message %= {"url": url, "seconds": f"{self.deadline_seconds:g}"}
            raise TimedOut(message, code="unreachable") from None
        except httpcore.NetworkError as error:
            message = gettext("%(url)s could not be reached (%(cause)s).")
            message %= {"url": url, "cause": error}
        except httpcore.ProtocolError:
            message = gettext("%(url)s did not answer in valid HTTP.") % {"url": url}
        else:
            return
        raise BadInput(message, code="unreachable") from None

    def _follow(
        self, url: str, headers: Mapping[str, str], deadline: "_Deadline"
    ) -> tuple[bytes, dict[str, str]]:
        policy = self.policy
        for _ in range(self.max_redirects + 1):
            if not is_loopback_host(url_split(url, allow_loopback_http=True).hostname or ""):
                # An outside host must not be able to send us back to this machine.
                policy = replace(policy, allow_loopback=False)
            with self._exchange("GET", url, headers, policy, deadline) as response:
                if response.status not in _REDIRECTS:
                    return self._body(url, response), _validators_of(response)
                url = _redirect_target(url, response)
        message = gettext("There were more than %(limit)s redirects.")
        raise BadInput(message % {"limit": self.max_redirects}, code="unreachable")

    @contextmanager
    def _exchange(
        self,
        method: str,
        url: str,
        headers: Mapping[str, str],
        policy: AddressPolicy,
        deadline: "_Deadline",
        content: bytes | None = None,
    ) -> Iterator[httpcore.Response]:
        # Plain http is for loopback alone, and the policy decides whether that is open.
        parts = url_split(url, allow_loopback_http=True)
        headers = {
            "Host": parts.netloc,
            "Accept-Encoding": "identity",
            "User-Agent": "federation-portal",
            **headers,
        }
        network = _GuardedNetwork(self.network, policy, deadline)
        with (
            httpcore.ConnectionPool(self.ssl_context, network_backend=network) as pool,
            pool.stream(method, url, headers=list(headers.items()), content=content) as response,
        ):
            yield response

    def _body(self, url: str, response: httpcore.Response) -> bytes:
        if response.status != 200:
            raise _declined(url, response.status)
        body = bytearray()
        for chunk in response.iter_stream():
            body += chunk
            if len(body) > self.max_bytes:
                message = gettext("%(url)s sent more than %(size)s bytes.")
                raise BadInput(
                    message % {"url": url, "size": f"{self.max_bytes:,}"}, code="too_large"
                )
        return bytes(body)


def _declined(url: str, status: int) -> Declined:
    message = gettext("%(url)s answered with status %(status)s.")
    return Declined(message % {"url": url, "status": status}, status=status)


def _validators_of(response: httpcore.Response) -> dict[str, str]:
    """As the headers of the next request."""
    names = {b"etag": "If-None-Match", b"last-modified": "If-Modified-Since"}
    return {
        names[name.lower()]: value.decode()
        for name, value in response.headers
        if name.lower() in names and re.fullmatch(rb"[ -~]{1,200}", value)
    }


def _redirect_target(url: str, response: httpcore.Response) -> str:
    location = {name.lower(): value for name, value in response.headers}.get(b"location", b"")
    try:
        target = urljoin(url, location.decode("latin-1"))
        url_split(target, allow_loopback_http=True)
    except ValueError:
        message = gettext("%(url)s redirects to what is not a valid https URL.")
        raise BadInput(message % {"url": url}) from None
    return target


class _Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        left = self._end - time.monotonic()
        if left <= 0:
            raise TimeoutError
        return left


@dataclass
class _GuardedNetwork(httpcore.NetworkBackend):
    """Connects to the very address that was checked, so the DNS cannot change its answer."""

    network: httpcore.NetworkBackend
    policy: AddressPolicy
    deadline: _Deadline

    def connect_tcp(
        self,
        host: str,
        port: int,
        timeout: float | None = None,
        local_address: str | None = None,
        socket_options: Iterable[httpcore.SOCKET_OPTION] | None = None,
    ) -> httpcore.NetworkStream:
        addresses = self.policy.addresses_of(host, timeout_seconds=self.deadline.seconds_left)
        failures: list[Exception] = []
        for tried, address in enumerate(addresses):
            share = self.deadline.seconds_left / (len(addresses) - tried)
            try:
                stream = self.network.connect_tcp(address, port, share)
            except (httpcore.ConnectError, httpcore.ConnectTimeout) as failure:
                failures.append(failure)
            else:
                return _DeadlineStream(stream, self.deadline)
        raise failures[0]


@dataclass
class _DeadlineStream(httpcore.NetworkStream):
    """Gives each operation only the time that is left, so a trickle cannot hold us."""

    stream: httpcore.NetworkStream
    deadline: _Deadline

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        return self.stream.read(max_bytes, self.deadline.seconds_left)

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self.stream.write(buffer, self.deadline.seconds_left)

    def start_tls(
        self,
        ssl_context: ssl.SSLContext,
        server_hostname: str | None = None,
        timeout: float | None = None,
    ) -> httpcore.NetworkStream:
        secured = self.stream.start_tls(ssl_context, server_hostname, self.deadline.seconds_left)
        return _DeadlineStream(secured, self.deadline)

    def close(self) -> None:
        self.stream.close()

    def get_extra_info(self, info: str) -> Any:
        return self.stream.get_extra_info(info)
