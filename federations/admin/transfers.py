"""The page that hands an entity over to another organisation."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.models import Entity
from federations.admin.pages import (
    PreviewedForm,
    form_context,
    organisation_chosen,
    organisation_search,
    posted,
)
from federations.selectors import participants_granted
from federations.services.transfers import entity_hand_over, may_transfer, transfer_plan
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.web.admin import ScopedAdmin


class TransferForm(PreviewedForm):
    keep_delegations = forms.BooleanField(label=_("Keep the delegations"), required=False)
    keep_requests = forms.BooleanField(label=_("Keep the requests that wait"), required=False)


def transfer_page(admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity) -> HttpResponse:
    actor, grants = request_actor(request), request_grants(request)
    if not may_transfer(actor, grants, entity):
        raise PermissionDenied(gettext("This needs the write permission on the entity's owner."))
    offered = participants_granted(grants, Action.WRITE)
    target = organisation_chosen(request, "to", offered)
    if target is None:
        return _choice_page(admin, request, entity, offered)
    try:
        plan = transfer_plan(actor=actor, entity=entity, target=target)
    except ValidationError as refusal:
        return _choice_page(admin, request, entity, offered, refusals=refusal.messages)

    form = TransferForm(posted(request), token=plan.token)
    if plan.delegates == []:
        del form.fields["keep_delegations"]
    if not plan.requests:
        del form.fields["keep_requests"]
    if form.submit(entity_hand_over, actor=actor, entity=entity, target=target):
        news = gettext("%(entity)s now belongs to %(target)s.")
        messages.success(request, news % {"entity": entity, "target": target})
        return redirect("admin:entities_entity_change", entity.pk)
    return admin.page(
        request,
        "admin/federations/transfer.html",
        title=gettext("Transfer to %(target)s") % {"target": target},
        original=entity,
        plan=plan,
        **form_context(form),
    )


def _choice_page(
    admin: ScopedAdmin[Entity],
    request: HttpRequest,
    entity: Entity,
    offered: QuerySet[Participant],
    **context: Any,
) -> HttpResponse:
    others = offered.exclude(pk=entity.participant_id or 0).filter(is_provisional=False)
    return admin.page(
        request,
        "admin/federations/organisation_choice.html",
        title=gettext("Transfer to another organisation"),
        lead=gettext("Choose the new owner. You will see what changes before anything does."),
        original=entity,
        **organisation_search(request, others),
        **context,
    )
