"""The page that ends a membership."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import MAX_SHOWN, PreviewedForm, form_context, posted, reason_field
from federations.selectors.memberships import memberships_readable
from federations.services.leaving import leaving_plan, membership_end
from participants.models import Participant
from tenants.access.sessions import request_actor, request_grants
from tenants.web.admin import ScopedAdmin


class LeavingForm(PreviewedForm):
    reason = reason_field(_("Kept in the history, and mailed to the organisation."))


def leaving_page(
    admin: ScopedAdmin[Participant], request: HttpRequest, participant: Participant, slug: str
) -> HttpResponse:
    actor, memberships = request_actor(request), memberships_readable(request_grants(request))
    membership = get_object_or_404(memberships, participant=participant, federation__slug=slug)
    try:
        plan = leaving_plan(actor=actor, membership=membership)
    except ValidationError as refusal:
        messages.warning(request, " ".join(refusal.messages))
        return redirect("admin:participants_participant_change", participant.pk)

    names = {"organisation": participant, "federation": membership.federation}
    form = LeavingForm(posted(request), token=plan.token)
    if form.submit(membership_end, actor=actor, membership=membership):
        messages.success(request, gettext("%(organisation)s has left %(federation)s.") % names)
        # A federation's writer can no longer read a former member.
        if admin.get_queryset(request).filter(pk=participant.pk).exists():
            return redirect("admin:participants_participant_change", participant.pk)
        return redirect("admin:participants_participant_changelist")
    return admin.page(
        request,
        "admin/federations/leaving.html",
        title=gettext("End the membership of %(federation)s") % names,
        original=participant,
        plan=plan,
        federation=membership.federation,
        registrations=plan.registrations[:MAX_SHOWN],
        more=max(len(plan.registrations) - MAX_SHOWN, 0),
        **form_context(form),
    )
