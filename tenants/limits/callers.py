"""Counts what a caller does against PORTAL_RATE_LIMITS. Commands and workers are not counted."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from allauth.core.internal.ratelimit import truncate_ip
from django.conf import settings
from django.http import HttpRequest
from rest_framework.exceptions import Throttled
from rest_framework.permissions import SAFE_METHODS

from tenants.access.sessions import request_subject
from tenants.limits.counters import shared_count
from tenants.limits.rates import rate_read
from tenants.proxies import client_address

_CALLER = "portal.caller"
_HAS_FETCHED = "portal.has_fetched"

_request: ContextVar[HttpRequest | None] = ContextVar("limited_request", default=None)


class TooOften(Throttled):
    """Each API words it in its own format, and `LimitMiddleware` for pages."""

    def __init__(self, seconds: int) -> None:
        super().__init__(detail=too_often_text(seconds))
        self.wait = self.seconds = seconds


def too_often_text(seconds: int) -> str:
    return f"Too many requests. Try again in {seconds} s."


def retry_headers(error: Exception) -> dict[str, str]:
    return {"Retry-After": str(error.seconds)} if isinstance(error, TooOften) else {}


def api_call_count(request: HttpRequest, caller: str) -> None:
    """`caller` is a subject's id, so that further tokens buy no further calls."""
    request.META[_CALLER] = caller
    # So that a script that has run wild does not keep its owner from suspending.
    allowance = f"{caller}:urgent" if _is_urgent(request) else caller
    _count("api_read" if request.method in SAFE_METHODS else "api_write", allowance)


def bad_token_count(request: HttpRequest) -> None:
    """A good token still works from that address: tokens are too long to guess, and shutting
    it out would let one broken script stop all who share its network."""
    _count("bad_token", truncate_ip(client_address(request.META)))


def fetch_count() -> None:
    """Before anything that contacts another host, or has a worker do so. Once for each request."""
    request = _request.get()
    if request is None or _HAS_FETCHED in request.META:
        return
    caller = request.META.get(_CALLER)
    if caller is None and (subject := request_subject(request)):
        caller = subject.uid
    # A stranger's only fetch is single sign-on's, which has its own limit.
    if caller:
        _count("fetch", caller)
        request.META[_HAS_FETCHED] = True


@contextmanager
def fetches_counted(request: HttpRequest) -> Iterator[None]:
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


def _is_urgent(request: HttpRequest) -> bool:
    """Whether the route is an `@action(..., is_urgent=True)`."""
    view = request.resolver_match.func if request.resolver_match else None
    return bool(getattr(view, "initkwargs", {}).get("is_urgent"))


def _count(limit: str, caller: str) -> None:
    if rate := rate_read(settings.PORTAL_RATE_LIMITS.get(limit, "")):
        count = shared_count(f"{limit}:{rate.seconds}:{caller}", window_seconds=rate.seconds)
        if count and count.total > rate.amount:
            raise TooOften(max(math.ceil(count.seconds_left), 1))
