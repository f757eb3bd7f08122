from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.risks import Difference, Risk
from federations.admin.pages import (
    MAX_SHOWN,
    FederationPartAdmin,
    PageForm,
    form_page,
    line_input,
    number_posted,
    posted,
    record_route,
)
from federations.models import ComparedEntity, Feed, FeedComparison
from federations.saml.comparison import comparison_start, results_counted
from federations.saml.selectors import edition_of, feed_alerts, feeds_readable
from federations.saml.services import feed_release, feed_update
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor
from tenants.web.forms import LinesField
from tenants.web.widgets import text_area

_PAGE = "admin:federations_feed_change"


class FeedForm(PageForm):
    name = forms.CharField(
        label=_("Name"), widget=line_input(), help_text=Feed._meta.get_field("name").help_text
    )
    aliases = LinesField(
        label=_("Other URLs"),
        required=False,
        widget=text_area(3),
        help_text=_("The old system's, one to a line. Point their hosts here when you switch."),
    )


class ComparisonForm(PageForm):
    url = forms.CharField(label=_("The old feed's URL"), required=False, widget=line_input())
    file = forms.FileField(label=_("Or the old feed as a file"), required=False)


@admin.register(Feed)
class FeedAdmin(FederationPartAdmin[Feed]):
    list_display = ["kind", "federation", "entities", "alerts"]
    ordering = ["pk"]

    def readable(self, grants: Grants) -> QuerySet[Feed]:
        return feeds_readable(grants)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        return [
            record_route(self, "edit/", _edit_page, "feed_edit"),
            record_route(self, "compare/", _compare_page, "feed_compare"),
            record_route(self, "comparison/", _comparison_page, "feed_comparison"),
            *super().get_urls(),
        ]

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        feed, refusals = self.record_or_404(request, object_id), []
        if request.method == "POST":
            try:
                count = number_posted(request, "count")
                feed_release(actor=request_actor(request), feed=feed, count=count)
            except ValidationError as refusal:
                refusals = refusal.messages
            else:
                messages.success(request, gettext("The feed is being built without them."))
                return redirect(_PAGE, feed.pk)
        return self.page(
            request,
            "admin/federations/feed.html",
            title=feed.get_kind_display(),
            about=feed.federation,
            feed=feed,
            edition=edition_of(feed),
            refusals=refusals,
            alerts=feed_alerts(feed),
            held_for=feed.held_for[:MAX_SHOWN],
            page=Paginator(sorted(feed.left_out.items()), 50).get_page(request.GET.get("p")),
            has_comparison=FeedComparison.objects.filter(feed=feed).exists(),
            may_change=self.has_change_permission(request, feed),
        )

    @admin.display(description=_("entities"))
    def entities(self, feed: Feed) -> str:
        edition = edition_of(feed)
        return f"{edition.count:,}" if edition else gettext("Not in use")

    @admin.display(description=_("alerts"))
    def alerts(self, feed: Feed) -> str:
        return " ".join(each.message for each in feed_alerts(feed))


def _edit_page(admin: FeedAdmin, request: HttpRequest, feed: Feed) -> HttpResponse:
    admin.change_require(request, feed)
    initial = {"name": feed.name, "aliases": [each.url for each in feed.aliases.order_by("url")]}
    form = FeedForm(posted(request), initial=initial)
    if form.submit(feed_update, actor=request_actor(request), feed=feed):
        return redirect(_PAGE, feed.pk)
    title = gettext("Name and aliases")
    return form_page(admin, request, form, original=feed, title=title, verb=gettext("Save"))


def _compare_page(admin: FeedAdmin, request: HttpRequest, feed: Feed) -> HttpResponse:
    admin.change_require(request, feed)
    form = ComparisonForm(posted(request), request.FILES or None)
    if form.submit(comparison_start, actor=request_actor(request), feed=feed):
        return redirect("admin:feed_comparison", feed.pk)
    explanation = gettext("This changes nothing. The old feed's signature is not checked.")
    verb = gettext("Compare with the old feed")
    return form_page(admin, request, form, original=feed, verb=verb, explanation=explanation)


def _comparison_page(admin: FeedAdmin, request: HttpRequest, feed: Feed) -> HttpResponse:
    comparison = FeedComparison.objects.filter(feed=feed).select_related("job").first()
    if comparison is None:
        return redirect("admin:feed_compare", feed.pk)
    counts = results_counted(comparison)
    shown = request.GET.get("result", "")
    shown = shown if shown in counts else next((each for each in counts if counts[each]), "")
    rows = comparison.rows.filter(result=shown).order_by("pk")
    page = Paginator(rows, 50).get_page(request.GET.get("p"))
    return admin.page(
        request,
        "admin/federations/comparison.html",
        title=gettext("Comparison with the old feed"),
        about=feed,
        original=feed,
        comparison=comparison,
        job=comparison.job,
        tallies=[(each, counts[each], each == shown) for each in ComparedEntity.Result],
        page=page,
        rows=[
            (row, [Difference(Risk.HIGH, "", **each) for each in row.differences]) for row in page
        ],
        may_change=admin.has_change_permission(request, feed),
    )
