"""The allow-list, and each institution's options."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from participants.models import Participant
from participants.vetting.authority import Authority
from participants.vetting.formats import MAX_LINE_LENGTH, canonical_name
from participants.vetting.pages.base import DeskView
from participants.vetting.pages.fields import TYPE_CHOICES
from participants.vetting.services.institutions import (
    INSTITUTION_LISTS,
    MAX_FACTORS_PER_IDENTITY,
    allow_list_change,
    institution_allow,
    options_set,
)
from tenants.access.models import Action
from tenants.web.forms import LinesField, ServiceForm
from tenants.web.member_pages import ButtonView, MemberFormView


class AllowForm(ServiceForm, forms.Form):
    name = forms.CharField(
        label=_("Name of the institution"),
        help_text=_("Usually its domain, such as example.edu. It cannot be changed."),
        max_length=MAX_LINE_LENGTH,
    )
    organisation = forms.CharField(
        label=_("Its organisation in this portal"),
        help_text=_(
            "The exact name. If you leave this empty, it is the organisation with the "
            "institution's name or proved domain, or else a new one."
        ),
        required=False,
        max_length=MAX_LINE_LENGTH,
    )

    def clean_organisation(self) -> Participant | None:
        name = self.cleaned_data["organisation"]
        organisation = Participant.objects.filter(name=name, is_provisional=False).first()
        if name and organisation is None:
            raise ValidationError(gettext("No organisation has this name."))
        return organisation


def _switch(label: Any, help_text: Any = "") -> forms.BooleanField:
    return forms.BooleanField(label=label, help_text=help_text, required=False)


def _institutions(label: Any) -> LinesField:
    help_text = _("Institutions, one to a line. Empty means nobody.")
    widget = forms.Textarea({"rows": 2})
    return LinesField(label=label, help_text=help_text, required=False, widget=widget)


class OptionsForm(ServiceForm, forms.Form):
    verify_email = _switch(_("People confirm a new factor by mail"))
    self_vet = _switch(_("People may vet a further factor with one that is vetted"))
    use_ra_locations = _switch(_("Send people to the locations, instead of to the authorities"))
    show_raa_contact_information = _switch(_("Send people to RAAs, as well as to RAs"))
    number_of_tokens_per_identity = forms.IntegerField(
        label=_("Factors for each person"),
        help_text=_("0 stands for one. Someone who signs in here may always have a spare."),
        min_value=0,
        max_value=MAX_FACTORS_PER_IDENTITY,
    )
    allowed_second_factors = forms.MultipleChoiceField(
        label=_("Types of factor"),
        help_text=_("Tick none to allow all."),
        choices=TYPE_CHOICES,
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    use_ra = _institutions(_("Whose authorities vet its people"))
    use_raa = _institutions(_("Whose RAAs manage it"))
    select_raa = _institutions(_("Whose people may become its authorities"))
    sso_on_2fa = _switch(_("Single sign-on for second factors"), _("Only stored for applications."))
    sso_registration_bypass = _switch(
        _("Single sign-on skips registration"), _("Only stored for applications.")
    )


class _InstitutionsView(DeskView):
    needs = Authority.MANAGEMENT
    section = "institutions"


class InstitutionsView(_InstitutionsView, MemberFormView[AllowForm]):
    template_name = "vetting/institutions.html"
    form_class = AllowForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        sought = canonical_name(self.request.GET.get("q", ""))
        rows = self.institutions.filter(name__contains=sought).select_related("participant")
        return super().get_context_data(**context) | {
            "page": self.page_of(rows),
            "sought": sought,
            "sees_organisations": self.grants.cover_tenant(Action.READ),
        }

    def save(self, form: AllowForm) -> str:
        values = form.cleaned_data
        institution = institution_allow(
            caller=self.caller, name=values["name"], participant=values["organisation"]
        )
        message = gettext("%(name)s is on the allow-list.")
        messages.success(self.request, message % {"name": institution})
        return reverse("vetting:institution", args=[institution.uid])


class OptionsView(_InstitutionsView, MemberFormView[OptionsForm]):
    template_name = "vetting/institution.html"
    form_class = OptionsForm

    def get_initial(self) -> dict[str, Any]:
        stored = {name: getattr(self.institution, name) for name in OptionsForm.base_fields}
        return stored | {name: self.institution.named_in(name) for name in INSTITUTION_LISTS}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"institution": self.institution}

    def save(self, form: OptionsForm) -> str:
        name = self.institution.name
        changes = {option: form.cleaned_data[option] for option in form.changed_data}
        changes |= {option: None for option in INSTITUTION_LISTS if changes.get(option) == [name]}
        form.fields_by_error_key = {f"{name}.{option}": option for option in changes}
        options_set(caller=self.caller, options={name: changes})
        messages.success(self.request, gettext("The options are saved."))
        return self.request.path


class AllowListView(_InstitutionsView, ButtonView):
    allows = True

    def perform(self) -> str:
        name = self.institution.name
        if self.allows:
            allow_list_change(caller=self.caller, add=[name])
            return gettext("%(name)s is on the allow-list.") % {"name": name}
        allow_list_change(caller=self.caller, remove=[name])
        return gettext("%(name)s is off the allow-list.") % {"name": name}

    def next_url(self, *, succeeded: bool) -> str:
        return reverse("vetting:institution", args=[self.institution.uid])
