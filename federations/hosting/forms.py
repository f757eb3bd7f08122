from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from federations.models import Federation
from tenants.validation import MAX_NAME_LENGTH
from tenants.web.forms import JsonObjectField, ServiceForm
from tenants.web.widgets import text_area

_EXAMPLE: dict[str, Any] = {
    "openid_relying_party": {
        "client_name": "Library",
        "redirect_uris": ["https://library.example/callback"],
        "jwks_uri": "https://library.example/jwks.json",
        "client_registration_types": ["automatic"],
    }
}


class HostedEntityForm(ServiceForm, forms.Form):
    """For operators and members alike. The view sets the federations."""

    federation = forms.ModelChoiceField(Federation._base_manager.none(), label=_("Federation"))
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH)
    identifier = forms.CharField(
        label=_("Entity identifier"),
        required=False,
        widget=forms.TextInput({"class": "vTextField"}),
        help_text=_(
            "Left empty, it gets an address in the portal. With its own, as a provider needs, its "
            "web server must pass /.well-known/openid-federation on to us."
        ),
    )
    metadata = JsonObjectField(
        label=_("Metadata"),
        initial=_EXAMPLE,
        widget=text_area(10, "code"),
        help_text=_("By entity type. Its own software keeps the keys that logins are signed with."),
    )
