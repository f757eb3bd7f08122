"""The page that merges an organisation into another."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import (
    MAX_SHOWN,
    PreviewedForm,
    form_context,
    organisation_chosen,
    organisation_search,
    posted,
)
from federations.services.merge_plan import merge_plan
from federations.services.merging import participants_merge
from federations.services.onboarding import duplicates_of
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.web.admin import ScopedAdmin


class MergeForm(PreviewedForm):
    keep_people = forms.BooleanField(
        label=_("Give these people the same rights over the merged organisation"), required=False
    )


def merge_page(
    admin: ScopedAdmin[Participant], request: HttpRequest, source: Participant
) -> HttpResponse:
    actor = request_actor(request)
    request_grants(request).require(Action.ADMIN, actor.tenant)
    target = organisation_chosen(request, "to", Participant.objects.all())
    if target is None:
        return _choice_page(admin, request, source)
    try:
        plan = merge_plan(actor=actor, source=source, target=target)
    except ValidationError as refusal:
        return _choice_page(admin, request, source, refusals=refusal.messages)

    initial = {"keep_people": not source.is_provisional}
    form = MergeForm(posted(request), token=plan.token, initial=initial)
    if not (plan.people or plan.outer_groups):
        del form.fields["keep_people"]
    if form.submit(participants_merge, actor=actor, source=source, target=target):
        news = gettext("%(source)s is merged into %(target)s.")
        messages.success(request, news % {"source": source, "target": target})
        return redirect("admin:participants_participant_change", target.pk)
    return admin.page(
        request,
        "admin/federations/merge.html",
        title=gettext("Merge into %(target)s") % {"target": target},
        original=source,
        plan=plan,
        entities=source.entities.order_by("name")[:MAX_SHOWN],
        more=max(len(plan.entity_keys) - MAX_SHOWN, 0),
        gained=_labelled(plan.gained),
        overruled=_labelled(plan.overruled),
        **form_context(form),
    )


def _choice_page(
    admin: ScopedAdmin[Participant], request: HttpRequest, source: Participant, **context: Any
) -> HttpResponse:
    domains = source.domains.values_list("name", flat=True)
    alike = duplicates_of(source.name, source.legal_names, domains)
    return admin.page(
        request,
        "admin/federations/organisation_choice.html",
        title=gettext("Merge into another organisation"),
        lead=gettext("Choose the one that stays. You will see what moves before anything does."),
        original=source,
        suggested=[each for each in alike if each != source],
        **organisation_search(request, Participant.objects.exclude(pk=source.pk)),
        **context,
    )


def _labelled(values: dict[str, Any]) -> list[tuple[str, Any]]:
    fields: Any = Participant._meta.get_field
    return [(capfirst(fields(name).verbose_name), value) for name, value in values.items()]
