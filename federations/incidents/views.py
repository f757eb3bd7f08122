"""The admin's pages on which an incident is declared, and followed up."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.translation import gettext, ngettext

from federations.incidents.forms import IncidentForm, ReasonForm
from federations.incidents.log import declarations_readable, incident_find, incidents_of
from federations.incidents.scopes import Scope
from federations.incidents.services import Reinstatement, incident_declare, incident_reinstate
from federations.incidents.survey import Survey
from federations.selectors import entities_readable, participants_readable
from federations.selectors.oversight import is_overseer
from federations.services.status import reason_read
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.web.forms import PRIMARY_KEY

PAGE_SIZE = 50


def incident_view(request: HttpRequest) -> HttpResponse:
    """Previews and confirms one about ?entity=, ?organisation= or ?key=. Else it lists them."""
    grants = request_grants(request)
    if not is_overseer(grants):
        raise PermissionDenied(gettext("Incidents are for those who manage a federation."))
    try:
        scope = _scope_of(request, grants)
    except ValidationError as refusal:
        return _list_page(request, refusal=refusal.messages[0])
    if scope is None:
        return _list_page(request)

    actor, survey = request_actor(request), Survey(grants, scope)
    may_bar = scope.is_key and grants.cover_tenant(Action.WRITE) and not survey.barred_key
    form = IncidentForm(request.POST or None, may_bar=may_bar)
    if form.is_valid() and "confirmed" in request.POST:
        try:
            incident = incident_declare(actor=actor, scope=scope, **form.cleaned_data)
        except ValidationError as refusal:
            form.refusal_show(refusal)
        else:
            return redirect("admin:incident_report", incident.uid)

    typed: dict[str, Any] = form.cleaned_data if form.is_bound else {"bar_key": may_bar}
    titles = {
        Scope.Kind.ENTITY: gettext("Suspend an entity in all federations"),
        Scope.Kind.ORGANISATION: gettext("Suspend a whole organisation"),
        Scope.Kind.KEY: gettext("Suspend every holder of a key"),
    }
    return _page(
        request,
        "declare",
        title=titles[scope.kind],
        form=form,
        may_act=may_bar or survey.to_suspend,
        mail=survey.sample_mail(
            actor,
            reason=reason_read(typed.get("reason", "…")),
            bar_key=typed.get("bar_key", False),
        ),
        **_survey_context(request, survey),
    )


def incident_report_view(request: HttpRequest, uid: str) -> HttpResponse:
    grants = request_grants(request)
    incident = incident_find(grants, uid)
    if incident is None:
        raise Http404("There is no such incident.")
    form = ReasonForm(request.POST or None)
    if form.is_valid():
        try:
            outcome = incident_reinstate(
                actor=request_actor(request), incident=incident, **form.cleaned_data
            )
        except ValidationError as refusal:
            form.refusal_show(refusal)
        else:
            _outcome_tell(request, outcome)
            return redirect(request.path)
    managed = [c for c in incident.containments if grants.allow(Action.WRITE, c.federation)]
    return _page(
        request,
        "report",
        title=gettext("Incident %(reference)s") % {"reference": incident.reference},
        incident=incident,
        form=form,
        to_reinstate=sum(incident.still_suspended(each).count() for each in managed),
        has_four_eyes=any(each.federation.four_eyes for each in managed),
        may_see_mail=grants.cover_tenant(Action.ADMIN)
        or incident.entry.subject == request_actor(request).subject,
        **_survey_context(request, Survey(grants, incident.scope)),
    )


def _scope_of(request: HttpRequest, grants: Grants) -> Scope | None:
    named = [kind for kind in Scope.Kind if kind in request.GET]
    if not named:
        return None
    if len(named) > 1:
        raise ValidationError(gettext("An incident is about one entity, organisation or key."))
    value = request.GET[named[0]].strip()
    if named[0] is Scope.Kind.KEY:
        return Scope.of_key(value)
    key = value if PRIMARY_KEY.fullmatch(value) else None
    if named[0] is Scope.Kind.ENTITY:
        return Scope.of(get_object_or_404(entities_readable(grants), pk=key))
    return Scope.of(get_object_or_404(participants_readable(grants), pk=key))


def _list_page(request: HttpRequest, *, refusal: str = "") -> HttpResponse:
    grants = request_grants(request)
    page = Paginator(declarations_readable(grants), PAGE_SIZE).get_page(request.GET.get("p"))
    return _page(
        request,
        "list",
        title=gettext("Incidents"),
        page=page,
        incidents=incidents_of(grants, list(page)),
        refusal=refusal,
        # Anything longer is no mistyped fingerprint, and may be the leaked key itself.
        typed=key if len(key := request.GET.get("key", "")) < 60 else "",
    )


def _survey_context(request: HttpRequest, survey: Survey) -> dict[str, Any]:
    page = Paginator(survey.registrations, PAGE_SIZE).get_page(request.GET.get("p"))
    scope, entities_url = survey.scope, reverse("admin:entities_entity_changelist")
    is_entity = scope.kind is Scope.Kind.ENTITY
    return {
        "survey": survey,
        "scope": scope,
        "page": page,
        "holders": survey.holders(list(page)),
        "shared_keys": survey.shared_keys,
        "own_keys": sorted(survey.keys) if is_entity else [],
        "sharers": survey.holders(list(survey.sharers[:PAGE_SIZE])),
        "requests": survey.requests.select_related("federation", "revision__entity", "entity")[:10],
        "entities_url": "" if is_entity else f"{entities_url}?{scope.kind}={scope.id}",
    }


def _outcome_tell(request: HttpRequest, outcome: Reinstatement) -> None:
    if count := outcome.reinstated:
        text = ngettext("Reinstated %(count)d entity.", "Reinstated %(count)d entities.", count)
        messages.success(request, text % {"count": count})
    if count := outcome.awaiting_review:
        text = ngettext(
            "%(count)d reinstatement waits for a second person.",
            "%(count)d reinstatements wait for a second person.",
            count,
        )
        messages.warning(request, text % {"count": count})
    if count := outcome.holding_barred_key:
        text = ngettext(
            "%(count)d entity stays suspended until it has replaced its barred key.",
            "%(count)d entities stay suspended until they have replaced their barred keys.",
            count,
        )
        messages.warning(request, text % {"count": count})


def _page(request: HttpRequest, name: str, **context: Any) -> HttpResponse:
    frame = admin.site.each_context(request)
    return TemplateResponse(request, f"admin/incidents/{name}.html", frame | context)
