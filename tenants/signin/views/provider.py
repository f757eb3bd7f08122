"""The round trip to a tenant's provider: to sign in, to link, or to accept an invitation."""

import time
from dataclasses import asdict, dataclass

from allauth.account.utils import get_next_redirect_url
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from tenants.access.models import Route
from tenants.access.sessions import request_actor
from tenants.doors.errors import BadInput
from tenants.doors.openid_connect import Challenge
from tenants.models import current_tenant
from tenants.signin.guards import attempt_count
from tenants.signin.invitations import invitation_accept_with_identity
from tenants.signin.logins import login_start
from tenants.signin.models import IdentityProvider
from tenants.signin.providers import identities_unlink, identity_link, relying_party
from tenants.signin.selectors import account_identified, invitation_find, provider_enabled
from tenants.signin.views.entrance import refusal_page

VISIT_SECONDS = 600

_VISIT = "portal.provider_visit"


@dataclass(frozen=True)
class Attempt:
    """Why the person went to the provider. With neither of the first two, it is to sign in."""

    linking_account_id: int | None = None
    invitation_sha256: str | None = None
    next_url: str | None = None


@require_POST
def sign_in(request: HttpRequest) -> HttpResponse:
    return provider_visit(request, Attempt(next_url=get_next_redirect_url(request)))


@require_http_methods(["GET", "POST"])
def link(request: HttpRequest) -> HttpResponse:
    request_actor(request)  # Refuses an account that has no subject here.
    if request.method == "GET":
        return render(request, "signin/provider_link.html", {"provider": _provider_or_404()})
    return provider_visit(request, Attempt(linking_account_id=request.user.pk))


@require_POST
def unlink(request: HttpRequest) -> HttpResponse:
    identities_unlink(actor=request_actor(request, Route.PORTAL))
    messages.success(request, gettext("The provider no longer signs you in."))
    return redirect("account_home")


@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    attempt_count(request, "provider")
    provider = _provider_or_404()
    try:
        attempt, challenge = _visit_end(request, provider)
        sub = relying_party(provider).identify(request.GET["code"], challenge, now=time.time())
        return _attempt_finish(request, attempt, provider.issuer, sub)
    except BadInput as error:
        return refusal_page(request, [str(error)])
    except ValidationError as refusal:
        return refusal_page(request, refusal.messages)


def provider_visit(request: HttpRequest, attempt: Attempt) -> HttpResponse:
    attempt_count(request, "provider")
    provider, challenge = _provider_or_404(), Challenge()
    try:
        url = relying_party(provider).authorization_url(challenge)
    except BadInput as error:
        return refusal_page(request, [str(error)])
    request.session[_VISIT] = {
        "to": [provider.uid, provider.issuer],
        "until": time.time() + VISIT_SECONDS,
        "attempt": asdict(attempt),
        "challenge": asdict(challenge),
    }
    return HttpResponseRedirect(url)


def _visit_end(request: HttpRequest, provider: IdentityProvider) -> tuple[Attempt, Challenge]:
    visit = request.session.pop(_VISIT, None)
    if not (
        visit
        # Tenants on one host share the session, and one's code must not go to another's provider.
        and visit["to"] == [provider.uid, provider.issuer]
        and request.GET.get("iss", provider.issuer) == provider.issuer
        and visit["until"] > time.time()
        and constant_time_compare(visit["challenge"]["state"], request.GET.get("state", ""))
    ):
        raise ValidationError(
            gettext("This sign-in did not start in this browser, or took too long.")
        )
    if not request.GET.get("code"):
        raise ValidationError(gettext("%(name)s did not sign you in.") % {"name": provider.name})
    return Attempt(**visit["attempt"]), Challenge(**visit["challenge"])


def _attempt_finish(request: HttpRequest, attempt: Attempt, issuer: str, sub: str) -> HttpResponse:
    if attempt.linking_account_id:
        if request.user.pk != attempt.linking_account_id:
            raise ValidationError(gettext("You are no longer signed in."))
        identity_link(actor=request_actor(request, Route.PORTAL), issuer=issuer, sub=sub)
        messages.success(request, gettext("You can now sign in through the provider."))
        return redirect("account_home")

    if attempt.invitation_sha256:
        invitation = invitation_find(attempt.invitation_sha256)
        if invitation is None:
            raise ValidationError(gettext("The invitation is no longer open."))
        invitation_accept_with_identity(invitation=invitation, issuer=issuer, sub=sub)
    account = account_identified(issuer=issuer, sub=sub)
    if account is None:
        raise ValidationError(
            gettext(
                "That identity is linked to nobody here. Accept an invitation, "
                "or sign in another way and link it on your account page."
            )
        )
    return login_start(request, account, confined_to=current_tenant(), next_url=attempt.next_url)


def _provider_or_404() -> IdentityProvider:
    provider = provider_enabled()
    if provider is None:
        raise Http404("This tenant has no provider.")
    return provider
