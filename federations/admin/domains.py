"""The page on which an operator vouches for a domain, or takes its proof back."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import PageForm, form_context, line_input, posted
from federations.services.domain_evidence import domain_doubt, domain_vouch
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.web.admin import ScopedAdmin
from tenants.web.widgets import text_area


class DomainForm(PageForm):
    fields_by_error_key = {"domains": "domain"}

    domain = forms.CharField(label=_("Domain"), widget=line_input())


class EvidenceForm(DomainForm):
    evidence = forms.CharField(
        label=_("Evidence"),
        widget=text_area(3),
        help_text=_("What you saw, such as the registrar's record. The organisation can read it."),
    )


def domain_page(
    admin: ScopedAdmin[Participant], request: HttpRequest, participant: Participant
) -> HttpResponse:
    actor = request_actor(request)
    request_grants(request).require(Action.WRITE, actor.tenant)
    name = request.GET.get("domain", "")
    withdraws = "withdraw" in request.POST
    form = (DomainForm if withdraws else EvidenceForm)(posted(request), initial={"domain": name})
    if form.submit(
        domain_doubt if withdraws else domain_vouch, actor=actor, participant=participant
    ):
        news = _("The proof is withdrawn.") if withdraws else _("The domain is verified.")
        messages.success(request, news)
        return redirect("admin:participants_participant_change", participant.pk)
    return admin.page(
        request,
        "admin/federations/domain.html",
        title=gettext("Verify a domain"),
        original=participant,
        proved=participant.domains.filter(name=name).exclude(verified_at=None).first(),
        **form_context(form),
    )
