"""The lists' actions that write to organisations, and that try their links."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from entities.models import Entity
from federations.admin.entity_filters import FindingFilter, federation_chosen
from federations.admin.pages import MAX_SHOWN, PreviewedForm, form_context, selection_posted
from federations.selectors.chases import last_chased
from federations.selectors.matches import ANY
from federations.services.chase_plan import (
    ChasePlan,
    chase_mails,
    entities_chase_plan,
    participants_chase_plan,
)
from federations.services.chasing import chase_message_check, chase_start
from federations.services.dead_links import link_check_start
from participants.models import Participant
from tenants.access.sessions import request_actor
from tenants.jobs.models import Job
from tenants.web.admin import ScopedAdmin
from tenants.web.widgets import text_area


class ChaseForm(PreviewedForm):
    message = forms.CharField(
        label=_("Your message"), widget=text_area(4), help_text=_("Every mail starts with it.")
    )

    def clean(self) -> None:
        if "message" in self.cleaned_data:
            chase_message_check(self.cleaned_data["message"])


@admin.action(
    description=_("Write to the organisations of selected entities"), permissions=["chase"]
)
def chase(admin: ScopedAdmin[Any], request: HttpRequest, chosen: QuerySet[Entity]) -> HttpResponse:
    plan = entities_chase_plan(
        actor=request_actor(request),
        entities=chosen,
        finding=request.GET.get(FindingFilter.parameter_name) or ANY,
        slug=federation_chosen(request),
    )
    return _chase_page(admin, request, plan, _("These services need your attention."))


@admin.action(description=_("Write to selected organisations"), permissions=["chase"])
def write(
    admin: ScopedAdmin[Any], request: HttpRequest, chosen: QuerySet[Participant]
) -> HttpResponse:
    plan = participants_chase_plan(actor=request_actor(request), participants=chosen)
    return _chase_page(admin, request, plan, _("Please check that your details are still right."))


@admin.action(description=_("Check the links of selected entities"), permissions=["chase"])
def check_links(admin: ScopedAdmin[Any], request: HttpRequest, chosen: QuerySet[Entity]) -> None:
    job = link_check_start(actor=request_actor(request), entities=chosen)
    news = ngettext(
        "The links of %(count)d active entity are being tried.",
        "The links of %(count)d active entities are being tried.",
        job.total,
    )
    _job_announce(request, job, news)


def _chase_page(
    admin: ScopedAdmin[Any], request: HttpRequest, plan: ChasePlan, opening: StrOrPromise
) -> HttpResponse:
    actor, back_url = request_actor(request), request.get_full_path()
    typed = request.POST if "preview" in request.POST else None
    form = ChaseForm(typed, token=plan.token, initial={"message": opening})
    if "confirmed" in request.POST and form.submit(chase_start, actor=actor, plan=plan):
        job = form.outcome
        news = ngettext(
            "%(count)d mail is on its way.", "%(count)d mails are on their way.", job.total
        )
        _job_announce(request, job, news)
        return redirect(back_url)

    context = form_context(form)
    mails = chase_mails(actor, plan, str(form["message"].value() or ""), limit=MAX_SHOWN)
    told = last_chased([each.organisation for each in mails])
    return admin.page(
        request,
        "admin/federations/chase.html",
        title=gettext("Write to organisations"),
        plan=plan,
        count=len(plan.entity_keys),
        mails=[(each, told.get(each.organisation.resource)) for each in mails],
        selection=selection_posted(request),
        back_url=back_url,
        **context,
    )


def _job_announce(request: HttpRequest, job: Job, news: str) -> None:
    url = reverse("admin:jobs_job_change", args=[job.pk])
    parts = (news % {"count": job.total}, url, gettext("See the job"))
    messages.success(request, format_html('{} <a href="{}">{}</a>', *parts))
