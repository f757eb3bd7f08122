from django import forms

from federations.models import Federation
from federations.services.federations import EDITABLE_FIELDS
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.keys.models import Algorithm
from tenants.web.forms import LinesField, ServiceModelForm, VersionedForm


class FederationForm(ServiceModelForm):
    contacts = LinesField(
        required=False,
        widget=forms.Textarea({"rows": 2, "class": "vLargeTextField"}),
        help_text="One to a line. They are public, so prefer a role's address to a person's.",
    )

    class Meta:
        model = Federation
        fields = EDITABLE_FIELDS
        widgets = {
            "description": forms.Textarea({"rows": 2, "class": "vLargeTextField"}),
            "joining_instructions": forms.Textarea({"rows": 3, "class": "vLargeTextField"}),
        }


class FederationAddForm(FederationForm):
    identifier = forms.CharField(
        required=False,
        max_length=MAX_URL_LENGTH,
        widget=forms.TextInput({"class": "vTextField"}),
        help_text="Leave it empty for this portal's address plus /federations/ and the slug. "
        "Members configure it, so it never changes.",
    )
    algorithm = forms.ChoiceField(
        label="Signing algorithm",
        choices=Algorithm.choices,
        help_text="A new key is made, and stored encrypted.",
    )


class FederationChangeForm(FederationForm, VersionedForm):
    pass
