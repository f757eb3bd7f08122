"""One entity's SAML in one federation: where it is served, its export, and its categories."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.models import Entity
from entities.saml_differences import entity_differences
from federations.admin.entity_filters import federation_chosen
from federations.admin.pages import PageForm, day_input, form_page, posted, waiting_redirect
from federations.models import ChangeRequest, Registration
from federations.saml.categories import category_grant, checklist_of
from federations.saml.selectors import presence_of
from federations.saml.services import exports_set
from federations.saml.serving import unpacked
from federations.selectors import federations_granted
from federations.services.status import MAX_REASON_LENGTH
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.batches import batched
from tenants.doors.xml_trees import tree_parse
from tenants.web.admin import ScopedAdmin
from tenants.web.widgets import text_area


class GrantForm(PageForm):
    evidence = forms.CharField(
        label=_("Evidence"),
        max_length=MAX_REASON_LENGTH,
        widget=text_area(3),
        help_text=_("What you have checked that no machine can."),
    )
    review_on = forms.DateField(label=_("Review on"), required=False, widget=day_input())
    despite_checks = forms.BooleanField(label=_("Grant it although a check fails"), required=False)


def entity_saml_page(
    admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity, slug: str
) -> HttpResponse:
    registration = _registration(request, entity, slug, Action.READ)
    federation = registration.federation
    if request.method == "POST":
        about: dict[str, Any] = {"federation": federation, "registrations": [registration]}
        exports_set(actor=request_actor(request), **about, exported="export" in request.POST)
        return redirect(request.path)
    presence, text = presence_of(registration), registration.approved.descriptor
    entry = presence.entry
    return admin.page(
        request,
        "admin/federations/entity_saml.html",
        title=gettext("SAML in %(federation)s") % {"federation": federation},
        about=entity,
        original=entity,
        registration=registration,
        presence=presence,
        differences=entry and entity_differences(tree_parse(text), tree_parse(bytes(entry.xml))),
        served=entry and unpacked(bytes(entry.body)).decode(),
        lines=text.splitlines(),
        grants=registration.category_grants.select_related("category", "subject", "mark"),
        categories=federation.categories.order_by("name"),
        may_change=request_grants(request).allow(Action.WRITE, federation),
    )


def grant_page(
    admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity, slug: str
) -> HttpResponse:
    registration = _registration(request, entity, slug, Action.WRITE)
    back_url = reverse("admin:entity_saml", args=[entity.pk, slug])
    uid = request.GET.get("category", "").replace("\0", "")
    if (category := registration.federation.categories.filter(uid=uid).first()) is None:
        return redirect(back_url)
    checklist = checklist_of(category, registration)
    form = GrantForm(posted(request), initial={"review_on": timezone.localdate() + timedelta(365)})
    if all(each.is_met for each in checklist):
        del form.fields["despite_checks"]
    about = {"category": category, "registration": registration}
    if form.submit(category_grant, actor=request_actor(request), **about):
        if isinstance(form.outcome, ChangeRequest):
            return waiting_redirect(request, form.outcome)
        return redirect(back_url)
    return form_page(
        admin,
        request,
        form,
        template="admin/federations/grant_add.html",
        verb=gettext("Grant %(category)s") % {"category": category},
        original=entity,
        back_url=back_url,
        checklist=checklist,
        **about,
    )


def export_action(*, exported: bool) -> Callable[..., None]:
    """In the federation that the list is filtered by, or else in all that the viewer manages."""

    def action(_admin: Any, request: HttpRequest, entities: QuerySet[Entity]) -> None:
        managed, count = federations_granted(request_grants(request), Action.WRITE), 0
        slug = federation_chosen(request)
        for federation in managed.filter(slug=slug) if slug else managed:
            rows = federation.registrations.filter(entity__in=entities.values("pk"))
            for batch in batched(list(rows.exclude(saml_id=None).only("pk")), 500):
                about: dict[str, Any] = {"federation": federation, "registrations": batch}
                count += exports_set(actor=request_actor(request), **about, exported=exported)
        messages.success(request, gettext("Export switches changed: %(count)s.") % {"count": count})

    action.__name__ = "export_on" if exported else "export_off"
    label = (
        _("Export selected SAML entities") if exported else _("Stop exporting selected entities")
    )
    return admin.action(description=label, permissions=["add"])(action)


def _registration(request: HttpRequest, entity: Entity, slug: str, action: Action) -> Registration:
    rows = entity.registrations.filter(status__in=Registration.ADMITTED)
    registration = get_object_or_404(
        rows.select_related("federation", "revision"), federation__slug=slug
    )
    request_grants(request).require(action, registration.federation)
    return registration
