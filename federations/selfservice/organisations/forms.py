"""An organisation's details, and its application."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.models import Federation
from federations.selfservice.organisations.contact_forms import ContactRows
from federations.services.status import MAX_REASON_LENGTH
from participants.domains import domain_read
from participants.models import Contact
from participants.upkeep import DETAILS
from tenants.doors.errors import BadInput
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.validation import MAX_NAME_LENGTH, MAX_TEXT_LENGTH, NAME_TAKEN
from tenants.web.forms import LinesField, ServiceForm

MAX_DOMAINS_AT_FIRST = 50


class IdentityForm(ServiceForm, forms.Form):
    """What says which body an organisation is."""

    name = forms.CharField(
        label=_("Name"), max_length=MAX_NAME_LENGTH, help_text=_("As people know it.")
    )
    legal_names = LinesField(
        label=_("Legal names"),
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text=_("One to a line, each after its language, as in en: University of Example."),
    )
    url = forms.CharField(
        label=_("Website"), required=False, max_length=MAX_URL_LENGTH, widget=forms.URLInput
    )


class DetailsForm(IdentityForm):
    description = forms.CharField(
        label=_("Description"),
        required=False,
        max_length=MAX_TEXT_LENGTH,
        widget=forms.Textarea({"rows": 4}),
    )
    privacy_statement_url = forms.CharField(
        label=_("Privacy statement"),
        required=False,
        max_length=MAX_URL_LENGTH,
        widget=forms.URLInput,
        help_text=_("The address of the page."),
    )
    based_on = forms.CharField(widget=forms.HiddenInput)

    @property
    def changes(self) -> dict[str, Any]:
        """Only what was edited, since a browser changes the line endings of any text."""
        return {
            name: self.cleaned_data[name]
            for name in DETAILS
            if _lines(self.cleaned_data[name]) != _lines(self.initial[name])
        }


def _lines(value: str | list[str]) -> list[str]:
    return value if isinstance(value, list) else value.strip().splitlines()


class ApplicationForm(ServiceForm, forms.Form):
    fields_by_error_key = {"agreement_url": "agreement", "reason": "note"}

    note = forms.CharField(
        label=_("Note to the reviewer"),
        required=False,
        max_length=MAX_REASON_LENGTH,
        widget=forms.Textarea({"rows": 3}),
    )

    def __init__(self, *, federation: Federation, **options: Any) -> None:
        super().__init__(**options)
        self.federation = federation
        if url := federation.agreement_url:
            link = '<a href="{}" target="_blank" rel="noreferrer">{}</a>'
            self.fields["agreement"] = forms.BooleanField(
                label=gettext("I accept the agreement of %(federation)s for the organisation.")
                % {"federation": federation},
                help_text=format_html(link, url, gettext("Read the agreement, in a new tab")),
                widget=forms.CheckboxInput({"value": url}),
                error_messages={"required": gettext("Accept the agreement as it stands now.")},
            )
            # The box sends what it accepts, so a tick for an older agreement counts for nothing.
            if self.data.get("agreement") != url:
                self.data = {key: self.data[key] for key in self.data if key != "agreement"}

    @property
    def terms(self) -> dict[str, Any]:
        """The arguments that every application has."""
        return {
            "federation": self.federation,
            "agreement_url": self.federation.agreement_url,
            "note": self.cleaned_data["note"],
        }


class ApplicantForm(IdentityForm, ApplicationForm):
    """The application of an organisation that the portal does not know yet."""

    domains = LinesField(
        label=_("Domains"),
        required=False,
        widget=forms.Textarea({"rows": 2, "spellcheck": "false", "autocapitalize": "off"}),
        help_text=_("One to a line, such as example.org. You prove them after you have applied."),
    )

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        needed = (Contact.Role.TECHNICAL, Contact.Role.SECURITY)
        self.contacts = ContactRows(self, stored=[], required=needed)

    def clean_domains(self) -> list[str]:
        lines: list[str] = self.cleaned_data["domains"]
        if len(lines) > MAX_DOMAINS_AT_FIRST:
            message = gettext("Give up to %(count)d now. You can add more later.")
            raise ValidationError(message % {"count": MAX_DOMAINS_AT_FIRST})
        for number, line in enumerate(lines, start=1):
            try:
                domain_read(line)
            except BadInput as error:
                message = gettext("Line %(number)d: %(problem)s")
                raise ValidationError(message % {"number": number, "problem": error}) from None
        return lines

    def refusal_show(self, refusal: ValidationError) -> None:
        super().refusal_show(refusal)
        if self.has_error("name", NAME_TAKEN):
            advice = gettext(
                "If that is yours, ask one of its administrators to invite you, or write to the "
                "federation. If not, add your town or country to the name."
            )
            self.add_error("name", advice)
