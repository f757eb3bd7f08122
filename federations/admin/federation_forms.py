from django import forms

from federations.admin.links import LinkingForm, LinksField
from federations.admin.review_rules import REVIEW_FIELDS
from federations.models import Federation
from federations.otto import relations
from federations.selectors import participants_readable
from federations.services.federations import EDITABLE_FIELDS
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.keys.models import Algorithm
from tenants.web.forms import LinesField, VersionedForm
from tenants.web.widgets import text_area


class FederationForm(LinkingForm):
    contacts = LinesField(
        label="Public contacts",
        required=False,
        widget=text_area(2),
        help_text="One to a line. They are public, so prefer a role's address to a person's.",
    )
    sponsors = LinksField(
        relations.SPONSORS.forward,
        participants_readable,
        help_text="The organisations that are legally responsible for it.",
    )
    schemas = LinksField(relations.FEDERATION_SUPPORTS.forward, label="Schemas supported")
    metadata_records = LinksField(relations.FEDERATION_METADATA.forward)

    class Meta:
        model = Federation
        fields = [name for name in EDITABLE_FIELDS if name not in REVIEW_FIELDS]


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
