from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import (
    FederationPartAdmin,
    PageForm,
    federation_field,
    form_page,
    line_input,
    number_posted,
    posted,
    record_route,
    waiting_redirect,
)
from federations.models import ChangeRequest, Upstream, UpstreamEntity
from federations.saml.selectors import (
    UPSTREAM_SELECTIONS,
    upstream_alerts,
    upstream_counts,
    upstreams_readable,
)
from federations.upstreams import services
from tenants.access.actors import Actor
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor
from tenants.doors.certificates import certificates_read
from tenants.web.forms import LinesField
from tenants.web.widgets import text_area

_PAGE = "admin:federations_upstream_change"
_SELECTION_LABELS = {
    "refused": _("Refused"),
    **dict(UpstreamEntity.Change.choices),
    "accepted": _("Accepted"),
}


class UpstreamForm(PageForm):
    url = forms.CharField(label=_("Feed URL"), widget=line_input())
    certificates = forms.CharField(
        label=_("Pinned certificates"),
        widget=text_area(8, "code"),
        help_text=_("In PEM, from a second channel. Give two while it rolls its key over."),
    )
    blocked = LinesField(
        label=_("Block list"),
        required=False,
        widget=text_area(3),
        help_text=_("entityIDs, one to a line."),
    )
    may_share_scopes = LinesField(
        label=_("May claim our members' scopes"),
        required=False,
        widget=text_area(2),
        help_text=_("entityIDs, one to a line. Any other that does so is refused."),
    )


class NewUpstreamForm(UpstreamForm):
    federation = federation_field()
    name = forms.CharField(label=_("Name"), widget=line_input(), help_text=_("Such as eduGAIN."))
    field_order = ["federation", "name"]


@admin.register(Upstream)
class UpstreamAdmin(FederationPartAdmin[Upstream]):
    list_display = ["name", "federation", "attempted_at", "succeeded_at", "valid_until", "failure"]
    search_fields = ["name", "url"]
    ordering = ["pk"]
    deletion_effect = _("Its entities leave MDQ at once, and the feed with its next build.")

    def readable(self, grants: Grants) -> QuerySet[Upstream]:
        return upstreams_readable(grants)

    def get_urls(self) -> list[URLPattern]:
        return [record_route(self, "edit/", _edit_page, "upstream_edit"), *super().get_urls()]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = self.new_form(request, NewUpstreamForm)
        if form.submit(services.upstream_save, actor=request_actor(request), only_new=True):
            return _saved(request, form.outcome)
        return form_page(self, request, form, verb=gettext("Add an upstream feed"))

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        upstream, refusals = self.record_or_404(request, object_id), []
        if request.method == "POST":
            try:
                return _button(request, upstream)
            except ValidationError as refusal:
                refusals = refusal.messages
        counts, shown = upstream_counts(upstream), request.GET.get("show", "")
        shown = shown if shown in counts else next((e for e in counts if counts[e]), "refused")
        rows = upstream.entities.filter(UPSTREAM_SELECTIONS[shown])
        if words := request.GET.get("q", "").strip().replace("\0", ""):
            rows, shown = upstream.entities.filter(entity_id__icontains=words[:1000]), ""
        return self.page(
            request,
            "admin/federations/upstream.html",
            title=upstream.name,
            about=upstream.federation,
            upstream=upstream,
            refusals=refusals,
            alerts=upstream_alerts(upstream),
            certificates=certificates_read(upstream.certificates),
            now=timezone.now(),
            tallies=[(e, label, counts[e], e == shown) for e, label in _SELECTION_LABELS.items()],
            words=words,
            page=Paginator(rows.defer("xml").order_by("entity_id"), 50).get_page(
                request.GET.get("p")
            ),
            may_change=self.has_change_permission(request, upstream),
        )

    def delete(self, request: HttpRequest, actor: Actor, record: Upstream) -> None:
        services.upstream_remove(actor=actor, upstream=record)


def _button(request: HttpRequest, upstream: Upstream) -> HttpResponse:
    about: dict[str, Any] = {"actor": request_actor(request), "upstream": upstream}
    if "block" in request.POST:
        services.upstream_entity_block(**about, entity_id=request.POST["block"])
        messages.success(request, gettext("It is on the block list, and has left MDQ."))
    else:
        count = number_posted(request, "accept") if "accept" in request.POST else None
        services.upstream_refresh_request(**about, accept_count=count)
        messages.success(request, gettext("A worker is fetching it. Reload this page in a moment."))
    return redirect(request.get_full_path())


def _edit_page(admin: UpstreamAdmin, request: HttpRequest, upstream: Upstream) -> HttpResponse:
    admin.change_require(request, upstream)
    initial = {name: getattr(upstream, name) for name in services.UPSTREAM_FIELDS}
    form = UpstreamForm(posted(request), initial=initial)
    fixed = {"federation": upstream.federation, "name": upstream.name}
    if form.submit(services.upstream_save, actor=request_actor(request), **fixed):
        return _saved(request, form.outcome)
    title = gettext("Change the upstream feed")
    return form_page(admin, request, form, original=upstream, title=title, verb=gettext("Save"))


def _saved(request: HttpRequest, outcome: Upstream | ChangeRequest) -> HttpResponse:
    if isinstance(outcome, ChangeRequest):
        return waiting_redirect(request, outcome)
    return redirect(_PAGE, outcome.pk)
