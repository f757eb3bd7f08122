"""The organisation's domains, and proving them."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.selfservice.base import ButtonView, MemberFormView
from federations.selfservice.organisations.base import OrganisationView
from participants.models import Domain
from participants.proofs import challenge_of, domain_prove
from participants.upkeep import domain_add, domain_remove
from tenants.access.models import Action
from tenants.signin.guards import attempt_count
from tenants.web.forms import ServiceForm


class DomainForm(ServiceForm, forms.Form):
    fields_by_error_key = {"domains": "name"}

    name = forms.CharField(
        label=_("Domain"),
        help_text=_("Such as example.org. It covers every host under it."),
        widget=forms.TextInput({"spellcheck": "false", "autocapitalize": "off"}),
    )


class ProofForm(ServiceForm, forms.Form):
    """The button that was pressed says how."""

    method = forms.CharField()


class DomainsView(OrganisationView, MemberFormView[DomainForm]):
    template_name = "portal/organisations/domains.html"
    form_class = DomainForm
    needs = Action.WRITE
    section = "domains"

    def save(self, form: DomainForm) -> str:
        domain = domain_add(actor=self.actor, participant=self.organisation, **form.cleaned_data)
        return self.url_of("organisation_domain", domain.name)


class _OneDomainView(OrganisationView):
    needs = Action.WRITE
    section = "domains"

    @cached_property
    def domain(self) -> Domain:
        return get_object_or_404(self.organisation.domains, name=self.kwargs["domain"])


class DomainView(_OneDomainView, MemberFormView[ProofForm]):
    template_name = "portal/organisations/domain.html"
    form_class = ProofForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        own = {"domain": self.domain, "challenge": challenge_of(self.domain)}
        return super().get_context_data(**context) | own

    def save(self, form: ProofForm) -> str:
        attempt_count(self.request, "domain_proof", key=self.organisation.uid)
        domain_prove(actor=self.actor, domain=self.domain, **form.cleaned_data)
        messages.success(self.request, gettext("%(domain)s is proved.") % {"domain": self.domain})
        return self.url_of("organisation_domains")


class DomainRemoveView(_OneDomainView, ButtonView):
    def perform(self) -> str:
        domain_remove(actor=self.actor, domain=self.domain)
        return gettext("%(domain)s is removed.") % {"domain": self.domain}

    def next_url(self, *, succeeded: bool) -> str:
        return self.url_of("organisation_domains")
