"""The pages that list an entity's revisions, and restore one."""

from collections.abc import Collection

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.differences import differences_between
from entities.models import Entity
from entities.selectors import latest_revision
from federations.admin.pages import PageForm, form_context, posted, reason_field
from federations.models import Federation, Registration
from federations.selectors import may_change_entity
from federations.selectors.access import change_require
from federations.selectors.revisions import (
    federations_holding,
    federations_revising,
    revision_accounts,
    revisions_readable,
)
from federations.services.four_eyes import approves_alone
from federations.services.restoring import revision_restore
from tenants.access.sessions import request_actor, request_grants
from tenants.web.admin import ScopedAdmin
from tenants.web.forms import RecordsField

REVISIONS_PER_PAGE = 20


class RestoreForm(PageForm):
    based_on_version = forms.IntegerField(widget=forms.HiddenInput)
    federations = RecordsField(
        None, label=_("Restore it in"), required=False, widget=forms.CheckboxSelectMultiple
    )
    reason = reason_field(_("Kept in the history, and shown to any reviewer."), required=False)


def revisions_page(
    admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity
) -> HttpResponse:
    grants = request_grants(request)
    pages = Paginator(revisions_readable(grants, entity), REVISIONS_PER_PAGE)
    page = pages.get_page(request.GET.get("p"))
    return admin.page(
        request,
        "admin/federations/revisions.html",
        title=gettext("Revisions"),
        original=entity,
        page=page,
        accounts=revision_accounts(grants, entity, list(page)),
        may_restore=may_change_entity(grants, entity),
    )


def restore_page(
    admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity, number: int
) -> HttpResponse:
    actor, grants = request_actor(request), request_grants(request)
    change_require(grants, entity)
    revision = get_object_or_404(revisions_readable(grants, entity), number=number)
    federations = federations_revising(entity)
    # Not those that are only asked: restoring there would admit the entity.
    ticked = [each.pk for each in federations_holding(entity)]
    initial = {"based_on_version": entity.version, "federations": ticked}
    form = RestoreForm(posted(request), initial=initial)
    form.choices_set("federations", federations)
    if not federations:
        del form.fields["federations"]
    if form.submit(revision_restore, actor=actor, revision=revision):
        asked = {each.federation_id for each in form.outcome}
        _outcome_tell(request, form.cleaned_data.get("federations", ()), asked)
        return redirect("admin:entity_revisions", entity.pk)

    held = entity.registrations.filter(status__in=Registration.ADMITTED).select_related("revision")
    live = {each.federation_id: each.vouched_for for each in held}
    return admin.page(
        request,
        "admin/federations/restore.html",
        title=gettext("Restore revision %(number)d") % {"number": number},
        original=entity,
        revision=revision,
        comparisons=[
            {
                "federation": each,
                "differences": differences_between(live.get(each.pk), revision.content),
                "waits": not approves_alone(actor, grants, each),
            }
            for each in federations
        ]
        or [
            {"differences": differences_between(latest_revision(entity).content, revision.content)}
        ],
        **form_context(form),
    )


def _outcome_tell(request: HttpRequest, chosen: Collection[Federation], asked: set[int]) -> None:
    for each in chosen:
        if each.pk in asked:
            messages.warning(request, gettext("It waits for review in %(name)s.") % {"name": each})
        else:
            messages.success(request, gettext("It is restored in %(name)s.") % {"name": each})
    if not chosen:
        messages.success(request, gettext("It is restored."))
