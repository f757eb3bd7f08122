"""A federation's SAML page, with its settings and the rollover of its certificate."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import line_input
from federations.admin.steps import StepForm, step_routes
from federations.models import Federation, SamlSettings
from federations.saml import keys
from federations.saml.selectors import feed_alerts, feeds_with_editions, query_url
from federations.saml.services import SETTING_FIELDS, saml_settings_set
from federations.saml.setup import saml_settings_of, saml_settings_or_defaults
from tenants.access.models import Action
from tenants.access.sessions import request_grants
from tenants.keys.hsm import has_hsm
from tenants.keys.models import KeyStatus
from tenants.keys.signing import certificate_of
from tenants.web.admin import ScopedAdmin
from tenants.web.forms import LinesField
from tenants.web.widgets import text_area


class SettingsForm(StepForm):
    title = _("Save the SAML settings")
    explanation = _("Every entity and feed is then signed anew.")
    service = staticmethod(saml_settings_set)
    fields_by_error_key = {"aliases": "mdq_aliases"}

    def prepare(self, federation: Federation) -> None:
        settings = saml_settings_or_defaults(federation)
        widgets: dict[str, Any] = {"registration_authority": line_input()}
        self.fields = forms.fields_for_model(SamlSettings, SETTING_FIELDS, widgets=widgets)
        self.fields["policy_urls"] = LinesField(
            label=_("Registration policy"),
            required=False,
            widget=text_area(2),
            help_text=_("A language and a URL on each line, as in: en https://example.org/policy"),
        )
        self.fields["mdq_aliases"] = LinesField(
            label=_("Other base URLs for MDQ"),
            required=False,
            widget=text_area(2),
            help_text=_("The old system's, one to a line, without /entities."),
        )
        aliases = federation.saml_aliases.filter(feed=None).values_list("url", flat=True)
        self.initial = {name: getattr(settings, name) for name in SETTING_FIELDS} | {
            "policy_urls": [" ".join(each) for each in settings.policy_urls.items()],
            "mdq_aliases": list(aliases),
        }

    def clean_policy_urls(self) -> dict[str, str]:
        pairs = [line.split() for line in self.cleaned_data["policy_urls"]]
        if any(len(each) != 2 for each in pairs) or len(dict(pairs)) < len(pairs):
            raise ValidationError(gettext("Give each language once, with one URL."))
        return dict(pairs)


class StartForm(StepForm):
    title = _("Start a rollover")
    explanation = _("Members are mailed the next certificate. The present one goes on signing.")
    service = staticmethod(keys.certificate_rollover_start)

    in_hsm = forms.BooleanField(label=_("Make the key in the HSM"), required=False)

    def prepare(self, federation: Federation) -> None:
        signing = keys.saml_keys_of(federation).filter(signs=True)
        self.initial["in_hsm"] = signing.exclude(hsm_label="").exists()
        if not has_hsm():
            del self.fields["in_hsm"]


class ImportForm(StepForm):
    title = _("Import a key")
    explanation = _(
        "Give the old system's key, and consumers need change nothing. It signs at once if nothing "
        "has been published yet, and is the next key otherwise."
    )
    service = staticmethod(keys.certificate_import)

    private_key = forms.CharField(
        label=_("Private key"), widget=text_area(6, "code"), help_text=_("RSA, in PEM.")
    )
    certificate = forms.CharField(label=_("Its certificate"), widget=text_area(6, "code"))


class SwitchForm(StepForm):
    title = _("Sign with the next key")
    explanation = _("Consumers that have not pinned its certificate then get no more updates.")
    service: Callable[..., Any] = staticmethod(keys.certificate_switch)

    early = forms.BooleanField(
        label=_("Do it before it is safe"),
        required=False,
        help_text=_("For a compromised key, or one that consumers have pinned already."),
    )


class RetireForm(SwitchForm):
    title = _("Retire the key")
    explanation = _("It is destroyed, and nothing that it has signed is served any longer.")
    service = staticmethod(keys.certificate_retire)
    is_grave = True

    kid = forms.ChoiceField(label=_("Certificate"))
    field_order = ["kid"]

    def prepare(self, federation: Federation) -> None:
        idle = keys.saml_keys_of(federation).filter(signs=False, retired_at=None)
        choice: Any = self.fields["kid"]
        choice.choices = [
            (key.kid, f"{key.status.label}: {certificate_of(key).fingerprint[:23]}…")
            for key in idle
        ]


_STEPS: dict[str, type[StepForm]] = {
    "settings": SettingsForm,
    "start": StartForm,
    "import": ImportForm,
    "switch": SwitchForm,
    "retire": RetireForm,
}


def saml_routes(admin: ScopedAdmin[Federation]) -> list[URLPattern]:
    return step_routes(admin, "saml", _saml_page, _STEPS, news=_("That is done."))


def _saml_page(
    admin: ScopedAdmin[Any], request: HttpRequest, federation: Federation
) -> HttpResponse:
    grants = request_grants(request)
    grants.require(Action.READ, federation)
    feeds, held = feeds_with_editions().filter(federation=federation), keys.saml_keys_of(federation)
    by_status = {key.status: key for key in held}
    return admin.page(
        request,
        "admin/federations/saml.html",
        title="SAML",
        original=federation,
        about=federation,
        saml=saml_settings_of(federation),
        feeds=feeds,
        alerts=[alert for feed in feeds for alert in feed_alerts(feed)],
        query_url=query_url(federation),
        keys=[(key, certificate_of(key)) for key in held],
        next=by_status.get(KeyStatus.NEXT),
        former=by_status.get(KeyStatus.FORMER),
        now=timezone.now(),
        may_change=grants.allow(Action.WRITE, federation),
    )
