"""Taking what one federation has approved to another, as from test to production."""

from functools import cached_property
from typing import Any

from django.http import Http404
from django.shortcuts import get_object_or_404

from federations.checks.checker import required_schemas
from federations.models import Federation, Registration
from federations.selectors.access import federations_open_to
from federations.selfservice.entities.editing import Editing
from federations.selfservice.entities.forms import PromotionForm
from federations.selfservice.entities.previews import preview_of, remarks_visible
from federations.selfservice.entities.sending import (
    revision_promote,
)
from federations.selfservice.entities.standings import (
    Standing,
)
from federations.selfservice.entities.views.base import EntityFormView
from federations.selfservice.entities.wording import authority_hints, sent_report


class PromoteView(EntityFormView[PromotionForm]):
    template_name = "portal/entities/promote.html"
    form_class = PromotionForm

    @cached_property
    def editing(self) -> Editing:
        return Editing(self.grants, self.entity)

    @cached_property
    def federation(self) -> Federation:
        offered = federations_open_to(self.grants, self.entity)
        return get_object_or_404(offered, uid=self.kwargs["federation"])

    @cached_property
    def sources(self) -> list[Registration]:
        """The one that ?from= names first, and else the newest."""
        held = [each.registration for each in self.editing.standings if each.registration]
        if not (admitted := [each for each in held if each.is_admitted]):
            raise Http404
        named = self.request.GET.get("from")
        return sorted(admitted, key=lambda r: (r.federation.uid != named, -r.approved.number))

    def get_form(self, form_class: type[PromotionForm] | None = None) -> PromotionForm:
        form, editing = super().get_form(form_class), self.editing
        form.initial = {
            "revision": self.sources[0].approved.number,
            "schemas": editing.start.schemas,
        }
        wanted = {*required_schemas(self.federation), *editing.schemas_supported}
        form.schemas_offer([each for each in editing.schemas if each in wanted], [self.federation])
        return form

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        form, (source, *others) = context["form"], self.sources
        # Sent again after a refusal, the form asks for what this page shows.
        if form.is_bound:
            form.data = form.data.copy()
            form.data["revision"] = source.approved.number
        ticked = [each for each in self.editing.schemas if each.uid in form["schemas"].value()]
        standing = Standing(self.entity, self.federation)
        preview = preview_of(standing, source.approved.content, schemas=ticked)
        return context | {
            "federation": self.federation,
            "source": source.federation,
            "others": [
                e.federation for e in others if preview.content.differences(e.approved.content)
            ],
            "preview": preview,
            "remarks": remarks_visible(self.grants, self.entity, preview.remarks),
            "hints": authority_hints(self.editing.superiors([self.federation])),
        }

    def save(self, form: PromotionForm) -> str:
        typed = form.cleaned_data
        sent = revision_promote(
            actor=self.actor,
            revision=get_object_or_404(self.entity.revisions, number=typed["revision"]),
            federation=self.federation,
            schemas=[each for each in self.editing.schemas if each.uid in typed["schemas"]],
            note=typed["note"],
        )
        sent_report(self.request, sent)
        return self.url_of("entity")
