"""The page that guides a rollover, and a page for each of its steps."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import (
    line_input,
    reason_field,
)
from federations.admin.steps import StepForm, step_routes
from federations.models import Federation
from federations.rollovers import services
from federations.rollovers.selectors import next_rollover_at, steps_of
from federations.services.federations import federation_update
from tenants.access.models import Action
from tenants.access.sessions import request_grants
from tenants.keys.hsm import has_hsm
from tenants.keys.models import Algorithm, KeyStatus
from tenants.web.admin import ScopedAdmin
from tenants.web.widgets import text_area


def _early_field() -> forms.BooleanField:
    return forms.BooleanField(
        label=_("Do it before it is safe"),
        required=False,
        help_text=_("Logins then fail wherever an older copy of our documents is still in use."),
    )


class ChosenKeyForm(StepForm):
    def prepare(self, federation: Federation) -> None:
        choice: Any = self.fields["kid"]
        keys = federation.key_ring.keys.order_by("-pk")
        choice.choices = [(key.kid, f"{key.status.label}: {key.kid}") for key in keys]


class StartForm(StepForm):
    title = _("Start a rollover")
    explanation = _("The new key is published beside the present one, which goes on signing.")
    service = staticmethod(services.rollover_start)

    algorithm = forms.ChoiceField(
        label=_("Algorithm"), required=False, choices=[("", _("As now")), *Algorithm.choices]
    )
    in_hsm = forms.BooleanField(label=_("Make the key in the HSM"), required=False)
    unattended = forms.BooleanField(label=_("Take each step as soon as it is safe"), required=False)

    def prepare(self, federation: Federation) -> None:
        signing = federation.key_ring.keys.filter(signs=True)
        self.initial["in_hsm"] = signing.exclude(hsm_label="").exists()
        if not has_hsm():
            del self.fields["in_hsm"]


class ImportForm(StepForm):
    title = _("Import a key")
    explanation = _(
        "This starts a rollover to an existing anchor's key, which members have pinned."
    )
    service = staticmethod(services.keys_import)
    fields_by_error_key = {"keys": "text"}

    text = forms.CharField(
        label=_("Private key"),
        widget=text_area(8, "code"),
        help_text=_("A JWK Set, or one key in PEM."),
    )
    kid = forms.CharField(
        label="kid",
        required=False,
        widget=line_input(),
        help_text=_(
            "For PEM, the kid that it is published with. For a set, the key that is to sign."
        ),
    )

    def full_clean(self) -> None:
        super().full_clean()
        if self.errors:
            self.data = {**self.data.dict(), "text": ""}  # type: ignore[attr-defined]


class SwitchForm(StepForm):
    title = _("Sign with the next key")
    explanation = _("All statements and trust marks are signed anew. The old key stays published.")
    service = staticmethod(services.rollover_switch)
    options = {"lease_job": True}

    early = _early_field()


class RetireForm(ChosenKeyForm):
    title = _("Retire the key")
    explanation = _("It moves to the historical keys, and can never sign again.")
    service = staticmethod(services.key_retire)
    is_grave = True

    kid = forms.ChoiceField(label=_("Key"))
    early = _early_field()


class CompromiseForm(ChosenKeyForm):
    title = _("Revoke the key now")
    explanation = _(
        "If this key signs, another takes over at once. Logins fail for all who trust only this "
        "one, until you have given them the new key by a second channel."
    )
    service = staticmethod(services.key_compromise)
    is_grave = True
    options = {"lease_job": True}

    kid = forms.ChoiceField(label=_("Compromised key"))
    reason = reason_field(_("For the audit log. It is not published."))


class ScheduleForm(StepForm):
    title = _("Save the schedule")
    explanation = _("A scheduled rollover takes each step as soon as it is safe, and mails you.")
    service = staticmethod(federation_update)

    rollover_days = forms.IntegerField(
        label=_("Days between rollovers"), required=False, help_text=_("Left empty, there is none.")
    )

    def prepare(self, federation: Federation) -> None:
        self.initial["rollover_days"] = federation.rollover_days


_STEPS: dict[str, type[StepForm]] = {
    "start": StartForm,
    "import": ImportForm,
    "switch": SwitchForm,
    "retire": RetireForm,
    "compromise": CompromiseForm,
    "schedule": ScheduleForm,
}


def key_routes(admin: ScopedAdmin[Federation]) -> list[URLPattern]:
    news = _("That is done, and the configuration is published.")
    return step_routes(admin, "keys", _keys_page, _STEPS, news=news)


def _keys_page(
    admin: ScopedAdmin[Any], request: HttpRequest, federation: Federation
) -> HttpResponse:
    grants = request_grants(request)
    grants.require(Action.READ, federation)
    steps = steps_of(federation)
    by_status = {step.key.status: step for step in steps}
    return admin.page(
        request,
        "admin/federations/keys.html",
        title=gettext("Keys"),
        original=federation,
        about=federation,
        steps=steps,
        next=by_status.get(KeyStatus.NEXT),
        former=by_status.get(KeyStatus.FORMER),
        scheduled_at=next_rollover_at(federation, by_status[KeyStatus.SIGNING].key),
        may_change=grants.allow(Action.WRITE, federation),
    )
