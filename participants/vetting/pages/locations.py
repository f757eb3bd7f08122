"""Where an institution sends its people to be vetted, and what it advises them."""

from functools import cached_property
from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from participants.vetting.authority import Authority
from participants.vetting.formats import LOCALES, MAX_LINE_LENGTH
from participants.vetting.models import Location
from participants.vetting.pages.base import DeskView
from participants.vetting.pages.fields import TextField
from participants.vetting.services.desks import (
    LOCATION_FIELDS,
    hints_save,
    location_add,
    location_change,
    location_remove,
)
from tenants.web.forms import ServiceForm
from tenants.web.member_pages import ButtonView, MemberFormView


class LocationForm(ServiceForm, forms.Form):
    name = forms.CharField(label=_("Name"), max_length=MAX_LINE_LENGTH)
    location = TextField(label=_("Where it is"))
    contact_information = TextField(label=_("Opening hours and contact"), required=False)


class HintsForm(ServiceForm, forms.Form):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for locale, language in LOCALES.items():
            self.fields[locale] = TextField(label=language, required=False)


class _LocationsView(DeskView):
    needs = Authority.RAA
    section = "locations"

    @cached_property
    def location(self) -> Location | None:
        uid = self.kwargs.get("location")
        return get_object_or_404(self.institution.locations, uid=uid) if uid else None

    @property
    def list_url(self) -> str:
        return reverse("vetting:locations_of", args=[self.institution.uid])


class InstitutionChoiceView(_LocationsView):
    template_name = "vetting/locations_choice.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        page = self.page_of(self.institutions.annotate(location_count=Count("locations")))
        if page.paginator.count == 1:
            return redirect("vetting:locations_of", page[0].uid)
        return self.render_to_response(self.get_context_data(page=page))


class LocationsView(_LocationsView, MemberFormView[HintsForm]):
    template_name = "vetting/locations.html"
    form_class = HintsForm

    def get_initial(self) -> dict[str, Any]:
        return dict(self.institution.vetting_type_hints or {})

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {
            "institution": self.institution,
            "locations": self.institution.locations.order_by("name"),
        }

    def save(self, form: HintsForm) -> str:
        hints = {locale: text for locale, text in form.cleaned_data.items() if text}
        hints_save(caller=self.caller, institution=self.institution, hints=hints)
        messages.success(self.request, gettext("The hints are saved."))
        return self.list_url


class LocationView(_LocationsView, MemberFormView[LocationForm]):
    """Adds one, unless the URL names one to change."""

    template_name = "vetting/location.html"
    form_class = LocationForm

    def get_initial(self) -> dict[str, Any]:
        return {name: getattr(self.location, name, "") for name in LOCATION_FIELDS}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        records = {"institution": self.institution, "location": self.location}
        return super().get_context_data(**context) | records

    def save(self, form: LocationForm) -> str:
        service = location_change if self.location else location_add
        service(
            caller=self.caller,
            institution=self.institution,
            external_id=self.location.external_id if self.location else str(uuid4()),
            **form.cleaned_data,
        )
        messages.success(self.request, gettext("The location is saved."))
        return self.list_url


class LocationRemoveView(_LocationsView, ButtonView):
    def perform(self) -> str:
        location = get_object_or_404(self.institution.locations, uid=self.kwargs["location"])
        location_remove(
            caller=self.caller, institution=self.institution, external_id=location.external_id
        )
        return gettext("The location is removed.")

    def next_url(self, *, succeeded: bool) -> str:
        return self.list_url
