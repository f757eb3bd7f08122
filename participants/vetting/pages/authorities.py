"""Accrediting RAs and RAAs from the candidates, amending their roles, and retracting them."""

from functools import cached_property, partial
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from participants.vetting.authority import Authority, authority_require
from participants.vetting.models import Identity, Institution, Listing
from participants.vetting.pages.base import DeskView
from participants.vetting.pages.fields import PeopleFilterForm, TextField
from participants.vetting.selectors import Candidates, listings_search
from participants.vetting.services.listings import (
    identity_accredit,
    listing_amend,
    listing_retract,
    role_appoint,
)
from tenants.web.forms import ServiceForm
from tenants.web.member_pages import ButtonView, MemberFormView


class ListingForm(ServiceForm, forms.Form):
    role = forms.ChoiceField(
        label=_("Role"), choices=Listing.Role, initial=Listing.Role.RA, widget=forms.RadioSelect
    )
    location = TextField(label=_("Where to find them"), help_text=_("Shown to those they vet."))
    contact_information = TextField(label=_("How to reach them"))


class AccreditForm(ListingForm):
    ra_institution = forms.ChoiceField(label=_("At the institution"))
    field_order = ["ra_institution"]


class _AuthoritiesView(DeskView):
    needs = Authority.RAA
    section = "authorities"

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self.institutions)

    @cached_property
    def listing(self) -> Listing:
        listings = listings_search([self.institution])
        return get_object_or_404(listings, identity__uid=self.kwargs["identity"])

    @property
    def url_afterwards(self) -> str:
        """Whoever has changed their own role may no longer see the list."""
        own = self.caller.identity
        if own and own.uid == self.kwargs["identity"] and not own.is_sraa:
            return reverse("vetting:factors")
        return reverse("vetting:authorities")


class AuthoritiesView(_AuthoritiesView):
    template_name = "vetting/authorities.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        form = PeopleFilterForm(self.request.GET)
        rows = form.found_by(partial(listings_search, self.institutions))
        return super().get_context_data(**context) | {"filter": form, "page": self.page_of(rows)}


class CandidatesView(_AuthoritiesView):
    template_name = "vetting/candidates.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        form = PeopleFilterForm(self.request.GET)
        page = self.page_of(form.found_by(self.candidates.search))
        return super().get_context_data(**context) | {"filter": form, "page": page}


class AccreditView(_AuthoritiesView, MemberFormView[AccreditForm]):
    template_name = "vetting/accredit.html"
    form_class = AccreditForm

    @cached_property
    def candidate(self) -> Identity:
        return get_object_or_404(self.candidates.search(), uid=self.kwargs["identity"])

    @cached_property
    def openings(self) -> dict[str, Institution]:
        return {each.name: each for each in self.candidates.institutions_for(self.candidate)}

    def get_form(self, form_class: Any = None) -> AccreditForm:
        form = super().get_form(form_class)
        field: Any = form.fields["ra_institution"]
        field.choices = [(name, name) for name in self.openings]
        field.initial = self.candidate.institution.name
        return form

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"person": self.candidate}

    def save(self, form: AccreditForm) -> str:
        values = dict(form.cleaned_data)
        values["ra_institution"] = self.openings[values["ra_institution"]]
        identity_accredit(caller=self.caller, identity=self.candidate, **values)
        message = gettext("%(name)s is accredited.")
        messages.success(self.request, message % {"name": self.candidate.common_name})
        return reverse("vetting:authorities")


class ListingView(_AuthoritiesView, MemberFormView[ListingForm]):
    template_name = "vetting/listing.html"
    form_class = ListingForm

    def get_initial(self) -> dict[str, Any]:
        return {name: getattr(self.listing, name) for name in ListingForm.base_fields}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"listing": self.listing}

    @transaction.atomic
    def save(self, form: ListingForm) -> str:
        texts, person, institution = (
            dict(form.cleaned_data),
            self.listing.identity,
            self.institution,
        )
        role = texts.pop("role")
        listing_amend(caller=self.caller, identity=person, ra_institution=institution, **texts)
        # Last, since an RAA who steps down can amend nothing afterwards.
        if role != self.listing.role:
            role_appoint(caller=self.caller, identity=person, ra_institution=institution, role=role)
        messages.success(self.request, gettext("The role is saved."))
        return self.url_afterwards


class RetractView(_AuthoritiesView, ButtonView):
    def perform(self) -> str:
        listing_retract(
            caller=self.caller, identity=self.listing.identity, ra_institution=self.institution
        )
        return gettext("The role is retracted.")

    def admit(self) -> None:
        super().admit()
        authority_require(self.caller, self.needs, self.institution)

    def next_url(self, *, succeeded: bool) -> str:
        return self.url_afterwards
