"""Editing policy and constraints. Saving is on the page of their impact, and nowhere else."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.differences import json_differences, metadata_differences
from entities.openid.rules import CRITICAL, RULE_CLAIMS, rules_advice
from federations.admin.pages import PageForm, form_page, json_field, posted, waiting_redirect
from federations.models import Federation, Impact, ImpactPreview
from federations.policies.impact import effect_counts, rules_preview_start
from federations.policies.services import Ruled, rules_set
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.jobs.tasks import job_begin
from tenants.web.admin import ScopedAdmin
from tenants.web.forms import LinesField
from tenants.web.widgets import text_area

PAGE_SIZE = 50


class RulesForm(PageForm):
    metadata_policy = json_field(
        _("Metadata policy"),
        _("Entity type, then parameter, then operator, as in")
        + ' {"openid_relying_party": {"contacts": {"essential": true}}}',
        rows=16,
    )
    constraints = json_field(
        _("Constraints"),
        _("max_path_length, naming_constraints and allowed_entity_types, as in")
        + ' {"naming_constraints": {"permitted": [".example.org"]}}',
        rows=5,
    )
    metadata_policy_crit = LinesField(
        label=_("Critical operators"),
        required=False,
        widget=text_area(1, "code"),
        help_text=_("Additional operators that every reader must understand, one to a line."),
    )

    def values(self) -> dict[str, Any]:
        return {"rules": {name: self.cleaned_data[name] for name in RULE_CLAIMS}}


def rules_page(
    admin: ScopedAdmin[Any], request: HttpRequest, federation: Federation
) -> HttpResponse:
    """Of the federation, or of the registration that the query names."""
    grants = request_grants(request)
    grants.require(Action.WRITE if request.method == "POST" else Action.READ, federation)
    owner: Ruled = federation
    if uid := request.GET.get("registration"):
        owner = get_object_or_404(federation.registrations, uid=uid)
    form = RulesForm(
        posted(request), initial={CRITICAL: [], **_rules_to_edit(request, federation, owner)}
    )
    if form.submit(rules_preview_start, actor=request_actor(request), owner=owner, lease_job=True):
        job_begin(form.outcome.job)
        return redirect(impact_url(form.outcome))
    with_own = federation.registrations.filter(rules__isnull=False).order_by("identifier")
    return form_page(
        admin,
        request,
        form,
        template="admin/federations/rules.html",
        title=gettext("Policy and constraints"),
        verb=grants.allow(Action.WRITE, federation) and gettext("Preview the impact"),
        original=federation,
        registration=None if owner is federation else owner,
        with_own=with_own[:PAGE_SIZE],
    )


def impact_url(preview: ImpactPreview) -> str:
    return reverse("admin:federation_impact", args=[preview.federation_id, preview.uid])


def impact_page(
    admin: ScopedAdmin[Any], request: HttpRequest, federation: Federation, preview: str
) -> HttpResponse:
    grants = request_grants(request)
    grants.require(Action.READ, federation)
    shown, refusals = get_object_or_404(federation.impact_previews, uid=preview), []
    if request.method == "POST" and shown.is_done and not shown.superior:
        try:
            return _save(request, shown)
        except ValidationError as refusal:
            refusals = refusal.messages
    counts = effect_counts(shown)
    wanted = request.GET.get("effect")
    effect = (
        wanted if wanted in counts else next((e for e in counts if counts[e]), Impact.Effect.STOPS)
    )
    rows = shown.impacts.filter(effect=effect).order_by("pk")
    page = Paginator(rows, PAGE_SIZE).get_page(request.GET.get("p"))
    return admin.page(
        request,
        "admin/federations/impact.html",
        title=gettext("Impact preview"),
        original=federation,
        about=shown.superior or shown.registration or federation,
        preview=shown,
        job=shown.job,
        refusals=refusals,
        differences=json_differences(shown.old_rules, shown.rules),
        advice=rules_advice(shown.rules),
        counts=[(each, counts[each]) for each in Impact.Effect],
        stopping=counts[Impact.Effect.STOPS],
        effect=effect,
        page=page,
        rows=[(each, metadata_differences(each.old, each.new)) for each in page],
        may_save=grants.allow(Action.WRITE, federation) and not shown.superior,
    )


def _rules_to_edit(request: HttpRequest, federation: Federation, owner: Ruled) -> dict[str, Any]:
    """Those in force, unless a link leads back from a preview or on from a request."""
    if preview := federation.impact_previews.filter(uid=request.GET.get("preview")).first():
        return dict(preview.rules)
    asked = federation.change_requests.filter(uid=request.GET.get("request"), target=owner.resource)
    return dict(found.proposal["new"] if (found := asked.first()) else owner.rules or {})


def _save(request: HttpRequest, preview: ImpactPreview) -> HttpResponse:
    update = rules_set(
        actor=request_actor(request),
        owner=preview.registration or preview.federation,
        rules=preview.rules,
        replacing=preview.old_rules,
    )
    if update.request:
        return waiting_redirect(request, update.request)
    messages.success(request, gettext("The rules are saved, and go into the statements now."))
    return redirect("admin:federations_federation_change", preview.federation_id)
