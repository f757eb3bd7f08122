"""The pages that say what a federation published on a day: all of it, or one entity."""

from collections.abc import Iterator, Sequence

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.models import Entity
from federations.admin.pages import day_input
from federations.models import Federation
from federations.selectors import entities_readable, registrations_readable
from federations.selectors.live import Period, Span, spans_complete, spans_live, spans_of
from tenants.access.models import Action
from tenants.access.sessions import request_grants
from tenants.batches import batched
from tenants.web.admin import ScopedAdmin
from tenants.web.exports import BATCH_SIZE, cell_text
from tenants.web.spreadsheets import FORMATS, TooLargeForWorkbook, spreadsheet_response

_COLUMNS = (
    "entity_id",
    "name",
    "entity",
    "revision",
    "keys",
    "live_since",
    "live_until",
    "ending",
    "approved_by",
)


class PeriodForm(forms.Form):
    day = forms.DateField(label=_("Day"), widget=day_input())
    time = forms.TimeField(
        label=_("Time (UTC), or the whole day"),
        required=False,
        widget=forms.TimeInput({"type": "time", "step": 1}),
    )
    q = forms.CharField(label=_("Identifier or name"), required=False)

    def __init__(self, request: HttpRequest) -> None:
        super().__init__({"day": timezone.localdate(), **request.GET.dict()}, label_suffix="")

    @property
    def period(self) -> Period | None:
        if not self.is_valid():
            return None
        return Period.of(self.cleaned_data["day"], self.cleaned_data["time"])


def live_page(
    admin: ScopedAdmin[Federation], request: HttpRequest, federation: Federation
) -> HttpResponseBase:
    grants = request_grants(request)
    grants.require(Action.READ, federation)
    form, spans = PeriodForm(request), []
    if period := form.period:
        words = form.cleaned_data["q"].casefold()
        spans = [
            each
            for each in spans_live(federation, period)
            if words in each.identifier.casefold() or words in each.name.casefold()
        ]
        if (format := request.GET.get("export")) in FORMATS:
            name = f"{federation.slug}-live-{form.cleaned_data['day']}"
            try:
                return spreadsheet_response(
                    name=name, format=str(format), headings=_COLUMNS, rows=_rows(spans)
                )
            except TooLargeForWorkbook as refusal:
                messages.error(request, str(refusal))

    page = Paginator(spans, admin.list_per_page).get_page(request.GET.get("p"))
    spans_complete(list(page))
    linked = entities_readable(grants).filter(uid__in=[each.entity_uid for each in page])
    keys = dict(linked.values_list("uid", "pk"))
    return admin.page(
        request,
        "admin/federations/live.html",
        title=gettext("What was live"),
        original=federation,
        form=form,
        page=page,
        rows=[(each, keys.get(each.entity_uid)) for each in page],
        count=len({each.entity_uid for each in spans}),
    )


def entity_live_page(
    admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity, slug: str
) -> HttpResponse:
    registrations = registrations_readable(request_grants(request))
    federation = get_object_or_404(registrations, entity=entity, federation__slug=slug).federation
    form, spans = PeriodForm(request), spans_of(federation, entity)[::-1]
    del form.fields["q"]
    page = Paginator(spans, admin.list_per_page).get_page(request.GET.get("p"))
    spans_complete(list(page))
    period = form.period
    return admin.page(
        request,
        "admin/federations/entity_live.html",
        title=gettext("When it was live in %(federation)s") % {"federation": federation},
        original=entity,
        form=form,
        page=page,
        rows=[(each, None) for each in page],
        then=[each for each in spans if period and each.meets(period)],
    )


def _rows(spans: Sequence[Span]) -> Iterator[list[str]]:
    for batch in batched(spans, BATCH_SIZE):
        spans_complete(batch)
        for each in batch:
            keys = " ".join(each.revision.fingerprints) if each.revision else ""
            who = (each.identifier, each.name, each.entity_uid, each.revision_number, keys)
            when = (each.since, each.until, each.ending, each.approved_by)
            yield [cell_text(value) for value in (*who, *when)]
