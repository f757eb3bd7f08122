"""Tokens that are limited to the organisation."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.selfservice.base import ButtonView, MemberFormView
from federations.selfservice.organisations.base import OrganisationView
from participants.tokens import (
    organisation_token_create,
    organisation_token_revoke,
    token_standings,
)
from tenants.access.models import Action
from tenants.access.selectors import tokens_limited_to
from tenants.access.services.limited_tokens import MAX_LIMITED_TOKEN_DAYS
from tenants.validation import MAX_NAME_LENGTH
from tenants.web.forms import ServiceForm


class TokenForm(ServiceForm, forms.Form):
    purpose = forms.CharField(
        label=_("Purpose"),
        max_length=MAX_NAME_LENGTH,
        help_text=_("So that your colleagues know what stops if they revoke it."),
    )
    action = forms.TypedChoiceField(
        label=_("It may"),
        coerce=Action,
        initial=Action.READ,
        widget=forms.RadioSelect,
        choices=[
            (Action.READ, _("Read the organisation and its entities")),
            (Action.WRITE, _("Also change them, as an editor does")),
        ],
    )
    days = forms.IntegerField(
        label=_("Days until it expires"), initial=365, min_value=1, max_value=MAX_LIMITED_TOKEN_DAYS
    )


class TokensView(OrganisationView, MemberFormView[TokenForm]):
    template_name = "portal/organisations/tokens.html"
    form_class = TokenForm
    needs = Action.ADMIN
    section = "tokens"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(standings=token_standings(self.organisation), **context)

    def save(self, form: TokenForm) -> HttpResponse:
        secret = organisation_token_create(
            actor=self.actor, participant=self.organisation, **form.cleaned_data
        )
        # In this response only: a redirect would have to park the secret in a cookie or a session.
        context = self.get_context_data(form=form, secret=secret)
        return render(self.request, "portal/organisations/token_made.html", context)


class RevokeView(OrganisationView, ButtonView):
    needs = Action.ADMIN

    def perform(self) -> str:
        token = get_object_or_404(tokens_limited_to(self.organisation), uid=self.kwargs["token"])
        organisation_token_revoke(actor=self.actor, participant=self.organisation, token=token)
        return gettext("The token “%(purpose)s” is revoked.") % {"purpose": token.purpose}

    def next_url(self, *, succeeded: bool) -> str:
        return self.url_of("organisation_tokens")
