"""The page behind an invitation's link."""

from allauth.account.forms import SetPasswordForm
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_http_methods

from tenants.access.hashing import secret_hash
from tenants.access.models import Account
from tenants.access.sessions import request_rights_forget
from tenants.signin.guards import attempt_count
from tenants.signin.invitations import invitation_accept, invitation_accept_with_password
from tenants.signin.logins import landing_url, login_start
from tenants.signin.models import Invitation
from tenants.signin.offers import offer_of
from tenants.signin.selectors import account_is_in_use, invitation_find, provider_enabled
from tenants.signin.views.entrance import link_is_spent, refusal_page
from tenants.signin.views.provider import Attempt, provider_visit


@require_http_methods(["GET", "POST"])
@sensitive_post_parameters()
def answer(request: HttpRequest, secret: str) -> HttpResponse:
    """A GET changes nothing, since mail scanners open links."""
    attempt_count(request, "link")
    invitation = invitation_find(secret_hash(secret))
    if invitation is None:
        return link_is_spent(request, gettext("Ask whoever invited you to send a new invitation."))
    account = Account.objects.filter(email=invitation.email).first()
    try:
        if account and account_is_in_use(account):
            return _answer_as_existing(request, invitation, account)
        return _answer_as_new(request, invitation)
    except ValidationError as refusal:
        return refusal_page(request, refusal.messages)


def _answer_as_existing(
    request: HttpRequest, invitation: Invitation, account: Account
) -> HttpResponse:
    is_invitee = request.user.pk == account.pk
    if request.method == "POST" and is_invitee:
        invitation_accept(invitation=invitation, account=account)
        request_rights_forget(request)
        joined = gettext("You now have access to %(name)s.")
        messages.success(request, joined % {"name": offer_of(invitation).name})
        return redirect(landing_url(request))
    return _page(request, invitation, is_invitee=is_invitee)


def _answer_as_new(request: HttpRequest, invitation: Invitation) -> HttpResponse:
    if "provider" in request.POST:
        return provider_visit(request, Attempt(invitation_sha256=invitation.sha256))
    form = SetPasswordForm(data=request.POST or None, user=Account(email=invitation.email))
    if form.is_valid():
        password = form.cleaned_data["password1"]
        account = invitation_accept_with_password(invitation=invitation, password=password)
        return login_start(request, account)
    return _page(request, invitation, form=form, provider=provider_enabled())


def _page(request: HttpRequest, invitation: Invitation, **context: object) -> HttpResponse:
    context |= {"invitation": invitation, "offer": offer_of(invitation)}
    return render(request, "signin/invitation.html", context)
