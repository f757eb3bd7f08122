"""A stranger proves their mail address, which lets them apply."""

import logging
from functools import cached_property
from typing import Any

from allauth.account.forms import SetPasswordForm
from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.decorators import method_decorator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_http_methods
from django.views.generic import FormView

from federations.models import Federation
from federations.selectors.applications import federations_open
from federations.selfservice.organisations.choosing import federation_asked, with_federation
from tenants.access.models import Account
from tenants.access.sessions import request_subject
from tenants.models import current_tenant
from tenants.signin.guards import attempt_count, for_anyone
from tenants.signin.logins import login_start
from tenants.signin.models import SignUp
from tenants.signin.selectors import account_is_in_use, sign_up_find
from tenants.signin.sign_ups import (
    sign_up_create,
    sign_up_discard,
    sign_up_finish,
    sign_up_finish_with_password,
)
from tenants.signin.views.entrance import link_is_spent, refusal_page
from tenants.validation import mail_address_read
from tenants.web.forms import ServiceForm
from tenants.web.mail import MailFailure, mail_send

logger = logging.getLogger(__name__)


class AddressForm(ServiceForm, forms.Form):
    email = forms.EmailField(
        label=_("Your mail address"),
        help_text=_("Best your own address at the organisation. You will sign in with it."),
        widget=forms.EmailInput({"autocomplete": "email"}),
    )

    def clean_email(self) -> str:
        return mail_address_read(self.cleaned_data["email"])


@method_decorator(for_anyone, name="dispatch")
class JoinView(FormView[AddressForm]):
    """Answers the same for every address, so that it tells nobody which have an account."""

    http_method_names = ["get", "head", "post"]
    template_name = "portal/organisations/join.html"
    form_class = AddressForm

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not federations_open().exists():
            return render(request, self.template_name, status=404)
        if request_subject(request):
            return redirect(with_federation(reverse("portal:apply"), self.federation))
        return super().dispatch(request, *args, **kwargs)

    @cached_property
    def federation(self) -> Federation | None:
        return federation_asked(self.request, federations_open())

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        apply_url = with_federation(reverse("portal:apply"), self.federation)
        return super().get_context_data(federation=self.federation, apply_url=apply_url, **context)

    def form_valid(self, form: AddressForm) -> HttpResponse:
        email = form.cleaned_data["email"]
        attempt_count(self.request, "sign_up", key=email)
        try:
            _link_send(email, self.federation)
        except MailFailure as failure:
            logger.error("A sign-up failed. %s", failure)
            form.add_error(None, gettext("The mail could not be sent. Try again later."))
            return self.form_invalid(form)
        return self.render_to_response(self.get_context_data(sent_to=email))


def _link_send(email: str, federation: Federation | None) -> None:
    tenant, secret = current_tenant(), sign_up_create(email=email)
    if secret is None:
        return
    name = federation.name if federation else tenant.name
    try:
        mail_send(
            to=email,
            subject=gettext("Your link to apply to %(name)s") % {"name": name},
            template="signin/mail/sign_up.txt",
            name=name,
            link=with_federation(tenant.url(f"/portal/join/{secret}/"), federation),
        )
    except MailFailure:
        sign_up_discard(secret=secret)
        raise


@for_anyone
@require_http_methods(["GET", "POST"])
@sensitive_post_parameters()
def link_answer(request: HttpRequest, secret: str) -> HttpResponse:
    """A GET changes nothing, since mail scanners open links."""
    attempt_count(request, "link")
    sign_up = sign_up_find(secret)
    if sign_up is None:
        return link_is_spent(request, gettext("Ask for a new one on the federation's page."))
    if not federations_open().exists():
        raise Http404("No federation takes applications.")
    apply_url = with_federation(
        reverse("portal:apply"), federation_asked(request, federations_open())
    )
    account = Account.objects.filter(email=sign_up.email).first()
    try:
        if account and account_is_in_use(account):
            return _answer_as_existing(request, sign_up, account, apply_url)
        return _answer_as_new(request, sign_up, apply_url)
    except ValidationError as refusal:
        return refusal_page(request, refusal.messages)


def _answer_as_existing(
    request: HttpRequest, sign_up: SignUp, account: Account, apply_url: str
) -> HttpResponse:
    """The link signs nobody in to an account that exists, and so passes no second factor."""
    is_owner = request.user.pk == account.pk
    if request.method == "POST" and is_owner:
        sign_up_finish(sign_up=sign_up, account=account)
        messages.success(request, gettext("Your address is confirmed."))
        return redirect(apply_url)
    context = {"email": sign_up.email, "is_owner": is_owner}
    return render(request, "portal/organisations/join_link.html", context)


def _answer_as_new(request: HttpRequest, sign_up: SignUp, apply_url: str) -> HttpResponse:
    form = SetPasswordForm(data=request.POST or None, user=Account(email=sign_up.email))
    if form.is_valid():
        password = form.cleaned_data["password1"]
        account = sign_up_finish_with_password(sign_up=sign_up, password=password)
        return login_start(request, account, next_url=apply_url)
    context = {"email": sign_up.email, "form": form}
    return render(request, "portal/organisations/join_link.html", context)
