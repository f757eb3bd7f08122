"""Starts a sign-in in allauth's stages, so that every way in meets the second factor."""

from allauth.account.utils import perform_login
from django.conf import settings
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from tenants.access.models import Account
from tenants.access.sessions import request_actor, request_grants, request_subject
from tenants.models import Tenant


def session_discard(request: HttpRequest) -> None:
    """Call before any sign-in: allauth would take an earlier passkey for its second factor."""
    logout(request)


def login_start(
    request: HttpRequest,
    account: Account,
    *,
    confined_to: Tenant | None = None,
    next_url: str | None = None,
) -> HttpResponse:
    session_discard(request)
    # These travel with the pending sign-in, and reach `AccountAdapter.post_login`.
    signal_kwargs = {"confined_to": confined_to.uid} if confined_to else None
    response: HttpResponse = perform_login(
        request, account, redirect_url=next_url, signal_kwargs=signal_kwargs
    )
    return response


def landing_url(request: HttpRequest) -> str:
    """Where this person's work is: in the admin, on the members' pages, or not in this tenant."""
    if request_subject(request) is None:
        return reverse("account_home")
    kinds = {resource.partition(":")[0] for resource in request_grants(request).actions}
    manages = kinds.difference(settings.PORTAL_MEMBER_RESOURCE_KINDS)
    if manages or request_actor(request).is_deployment_operator:
        return reverse("admin:index")
    return reverse(settings.LOGIN_REDIRECT_URL)
