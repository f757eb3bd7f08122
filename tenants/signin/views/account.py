"""A person's own page, and their passkeys on other hosts."""

from allauth.mfa.models import Authenticator
from allauth.mfa.webauthn.internal.auth import begin_registration
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_safe

from tenants.access.sessions import request_grants, request_subject, session_is_confined
from tenants.models import current_tenant
from tenants.signin.guards import attempt_count, request_account
from tenants.signin.hand_overs import hand_over_create, hand_over_redeem
from tenants.signin.models import ProviderIdentity
from tenants.signin.passkeys import PasskeyAddForm, passkey_host
from tenants.signin.selectors import (
    hand_over_find,
    host_of,
    provider_enabled,
    tenants_on_other_hosts,
)
from tenants.signin.views.entrance import link_is_spent


@require_safe
@login_required
def home(request: HttpRequest) -> HttpResponse:
    has_rights = bool(request_grants(request).actions)
    if session_is_confined(request):
        return render(request, "signin/home_confined.html", {"has_rights": has_rights})
    account, subject = request_account(request), request_subject(request)
    provider = provider_enabled() if subject else None
    factors = Authenticator.objects.filter(user=account).order_by("pk")
    context = {
        "has_rights": has_rights,
        "factors": {factor.type: factor.wrap() for factor in factors},
        "passkeys": [
            (factor, passkey_host(factor))
            for factor in factors
            if factor.type == Authenticator.Type.WEBAUTHN
        ],
        "has_other_hosts": bool(tenants_on_other_hosts(account, current_tenant())),
        "provider": provider,
        "is_linked": provider
        and ProviderIdentity.objects.filter(subject=subject, issuer=provider.issuer).exists(),
    }
    return render(request, "signin/home.html", context)


@require_http_methods(["GET", "POST"])
def hand_over_start(request: HttpRequest) -> HttpResponse:
    account = request_account(request)
    tenants = {each.tid: each for each in tenants_on_other_hosts(account, current_tenant())}
    if request.method == "GET":
        targets = [(tenant, host_of(tenant)) for tenant in tenants.values()]
        return render(request, "signin/hand_over.html", {"targets": targets})
    tenant = tenants.get(request.POST.get("tenant", ""))
    if tenant is None:
        raise Http404("You belong to no such tenant on another host.")
    link = hand_over_create(account=account, tenant=tenant)
    return render(request, "signin/hand_over.html", {"link": link, "host": host_of(tenant)})


@require_http_methods(["GET", "POST"])
def hand_over_finish(request: HttpRequest, secret: str) -> HttpResponse:
    attempt_count(request, "link")
    hand_over = hand_over_find(secret)
    if hand_over is None:
        return link_is_spent(
            request, gettext("Make a new one on the host where your passkey works.")
        )
    account = hand_over.account
    form = PasskeyAddForm(request.POST or None, user=account)
    if form.is_valid():
        name, credential = form.cleaned_data["name"], form.cleaned_data["credential"]
        hand_over_redeem(hand_over=hand_over, name=name, credential=credential)
        messages.success(request, gettext("The passkey is added. You can sign in with it now."))
        return redirect("account_login")
    options = begin_registration(account, passwordless=False)
    context = {"form": form, "js_data": {"creation_options": options}}
    return render(request, "mfa/webauthn/add_form.html", context)
