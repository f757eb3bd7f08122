import time
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.openid.rules import RULE_CLAIMS
from federations.admin.pages import (
    FederationPartAdmin,
    PageForm,
    federation_field,
    form_page,
    json_field,
    line_input,
    posted,
    record_route,
    waiting_redirect,
)
from federations.admin.rules import impact_url
from federations.chains.selectors import federation_at
from federations.models import ChangeRequest, Federation, Superior
from federations.policies.impact import superior_preview_start
from federations.publishing.configuration import marks_held
from federations.superiors import services
from federations.superiors.selectors import alerts_of, superiors_readable, vouching_of, what_to_send
from tenants.access.actors import Actor
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor
from tenants.doors.key_facts import key_summaries
from tenants.jobs.tasks import job_begin
from tenants.web.forms import LinesField
from tenants.web.templatetags import pretty_json
from tenants.web.widgets import text_area


class PinForm(PageForm):
    is_immediate = forms.BooleanField(
        label=_("It registers us itself"),
        required=False,
        initial=True,
        help_text=_(
            "Untick this for an anchor further up, which we reach through another superior."
        ),
    )
    pinned_keys = json_field(
        _("Its keys"), _("A JWK Set. Left empty, they are fetched for you to confirm.")
    )


class SuperiorForm(PinForm):
    federation = federation_field()
    identifier = forms.CharField(label=_("Its entity identifier"), widget=line_input())
    field_order = ["federation", "identifier"]


class HeldMarksForm(PageForm):
    marks = LinesField(
        label=_("Trust marks"),
        required=False,
        widget=text_area(6, "code"),
        help_text=_("One JWT to a line."),
    )


@admin.register(Superior)
class SuperiorAdmin(FederationPartAdmin[Superior]):
    list_display = ["identifier", "federation", "is_immediate", "alerts", "checked_at"]
    search_fields = ["identifier"]
    deletion_effect = _("It leaves our authority_hints, and no chain reaches it through us.")

    def readable(self, grants: Grants) -> QuerySet[Superior]:
        return superiors_readable(grants)

    def get_urls(self) -> list[URLPattern]:
        return [
            record_route(self, "keys/", _repin_page, "superior_keys"),
            record_route(self, "marks/", _marks_page, "superior_marks"),
            *super().get_urls(),
        ]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return _pin_page(
            self, request, self.new_form(request, SuperiorForm), {}, title=gettext("Add a superior")
        )

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        superior, refusals = self.record_or_404(request, object_id), []
        if request.method == "POST":
            try:
                return _button(request, superior)
            except ValidationError as refusal:
                refusals = refusal.messages
        vouching = vouching_of(superior)
        return self.page(
            request,
            "admin/federations/superior.html",
            title=superior.identifier,
            about=gettext("Above %(federation)s") % {"federation": superior.federation},
            superior=superior,
            refusals=refusals,
            alerts=alerts_of(superior),
            claims=vouching.claims,
            rules={k: v for k, v in (vouching.claims or {}).items() if k in RULE_CLAIMS},
            keys=key_summaries(vouching.keys),
            is_local=federation_at(superior.identifier) is not None,
            to_send=what_to_send(superior.federation),
            marks=marks_held(superior, time.time()),
            may_change=self.has_change_permission(request, superior),
        )

    def delete(self, request: HttpRequest, actor: Actor, record: Superior) -> None:
        services.superior_remove(actor=actor, superior=record)

    @admin.display(description=_("alerts"))
    def alerts(self, superior: Superior) -> str:
        return ", ".join(superior.alerted)


def _button(request: HttpRequest, superior: Superior) -> HttpResponse:
    actor = request_actor(request)
    if "preview" in request.POST:
        preview = superior_preview_start(actor=actor, superior=superior, lease_job=True)
        job_begin(preview.job)
        return redirect(impact_url(preview))
    services.superior_check(actor=actor, superior=superior)
    messages.success(request, gettext("This page shows what the superior says now."))
    return redirect(request.path)


def _pin_page(
    admin: SuperiorAdmin, request: HttpRequest, form: PinForm, fixed: dict[str, Any], **context: Any
) -> HttpResponse:
    actor, offered = request_actor(request), None
    if form.is_valid() and not form.cleaned_data["pinned_keys"]:
        given = form.cleaned_data | fixed
        if not federation_at(given["identifier"]):
            offered = _offer(form, actor, given["federation"], given["identifier"])
    if not offered and form.submit(services.superior_save, actor=actor, **fixed):
        if isinstance(form.outcome, ChangeRequest):
            return waiting_redirect(request, form.outcome)
        services.superior_check(actor=actor, superior=form.outcome)
        return redirect("admin:federations_superior_change", form.outcome.pk)
    verb = gettext("Pin these keys") if offered else gettext("Save")
    template = "admin/federations/superior_pin.html"
    return form_page(
        admin, request, form, template=template, verb=verb, keys=key_summaries(offered), **context
    )


def _offer(form: PinForm, actor: Actor, federation: Federation, identifier: str) -> Any:
    """Put the keys that it publishes into the form, which must then be sent once more."""
    try:
        keys = services.superior_keys_offered(
            actor=actor, federation=federation, identifier=identifier
        )
    except ValidationError as refusal:
        form.refusal_show(refusal)
        return None
    form.data = {**form.data.dict(), "pinned_keys": pretty_json(keys)}  # type: ignore[attr-defined]
    return keys


def _repin_page(admin: SuperiorAdmin, request: HttpRequest, superior: Superior) -> HttpResponse:
    admin.change_require(request, superior)
    form = PinForm(posted(request), initial={"is_immediate": superior.is_immediate})
    fixed = {"federation": superior.federation, "identifier": superior.identifier}
    return _pin_page(
        admin, request, form, fixed, title=gettext("Pin other keys"), original=superior
    )


def _marks_page(admin: SuperiorAdmin, request: HttpRequest, superior: Superior) -> HttpResponse:
    admin.change_require(request, superior)
    form = HeldMarksForm(
        posted(request), initial={"marks": [e["trust_mark"] for e in superior.pasted_marks]}
    )
    if form.submit(services.held_marks_set, actor=request_actor(request), superior=superior):
        return redirect("admin:federations_superior_change", superior.pk)
    explanation = gettext(
        "Marks that its trust mark endpoint offers us are fetched and renewed unasked."
    )
    return form_page(
        admin,
        request,
        form,
        title=gettext("Marks issued to us"),
        verb=gettext("Save"),
        original=superior,
        explanation=explanation,
    )
