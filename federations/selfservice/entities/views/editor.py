"""Registering and changing an entity. Whatever is posted is first kept as a draft."""

import time
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext

from entities.models import Entity
from federations.checks.checker import Remark
from federations.models import Draft, Federation
from federations.selfservice.base import MemberFormView
from federations.selfservice.entities.drafts import (
    draft_configuration,
    draft_discard,
    draft_save,
    draft_send,
    drafts_reachable,
)
from federations.selfservice.entities.editing import Editing, Reading
from federations.selfservice.entities.forms import DiscardForm, DraftForm, SourceForm
from federations.selfservice.entities.links import draft_url
from federations.selfservice.entities.pasting import Pasted
from federations.selfservice.entities.previews import remarks_pooled, remarks_visible
from federations.selfservice.entities.sheets import Sheet
from federations.selfservice.entities.typed import Typed
from federations.selfservice.entities.wording import authority_hints, sent_report
from tenants.access.models import Action

# Where a finding is shown, by its code or else its field, if that is no field of the form.
_PLACES = {
    "keys_differ": "keys",
    "jwks": "keys",
    "configuration": "federations",
    "organisation": "federations",
}


class EntityAddView(MemberFormView[SourceForm]):
    template_name = "portal/entities/add.html"
    form_class = SourceForm

    @cached_property
    def editing(self) -> Editing:
        return Editing(self.grants, Entity(participant=self.organisation_or_404(Action.WRITE)))

    def get_form(self, form_class: type[SourceForm] | None = None) -> SourceForm:
        self.extra_context = {"editing": self.editing}
        return super().get_form(form_class)

    def save(self, form: SourceForm) -> str:
        identifier = form.cleaned_data["identifier"]
        typed = Typed(identifier=identifier, federations=self.editing.start.federations)
        by_hand = "by_hand" in self.request.POST
        pasted = form.given(identifier) if by_hand else form.given_or_fetched(identifier)
        draft = draft_save(
            actor=self.actor,
            entity=self.editing.entity,
            draft=None,
            typed=pasted.filled_into(typed) if pasted else typed,
            based_on={},
            configuration=pasted.configuration if pasted else None,
        )
        _age_warn(self.request, pasted)
        return draft_url(draft)


class EditorView(MemberFormView[DraftForm]):
    template_name = "portal/entities/editor.html"
    form_class = DraftForm

    entity: Entity
    draft: Draft | None
    sheet: Sheet

    @cached_property
    def editing(self) -> Editing:
        return Editing(self.grants, self.entity)

    def get_form_kwargs(self) -> dict[str, Any]:
        types = [*self.editing.start.entity_types, *self.request.POST.getlist("entity_types")]
        types += self.draft.typed["entity_types"] if self.draft else []
        return super().get_form_kwargs() | {"editing": self.editing, "known_types": types}

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.sheet = Sheet.opened_on(self.editing, self.draft)
        return self._sheet_show()

    def form_valid(self, form: DraftForm) -> HttpResponse:
        self.sheet = Sheet.posted(form.typed, form.cleaned_data, self.editing, self.draft)
        if self.sheet.news:
            return self._sheet_show(is_unsaved=True)
        return super().form_valid(form)

    def form_invalid(self, form: DraftForm) -> HttpResponse:
        if not hasattr(self, "sheet"):
            return super().form_invalid(form)
        return self._sheet_show(refusal=form.refusal, is_unsaved=not self.sheet.is_saved)

    def save(self, form: DraftForm) -> str:
        typed, pasted = self.sheet.typed, self._pasted(form)
        self.draft = draft_save(
            actor=self.actor,
            entity=self.entity,
            draft=self.draft,
            typed=pasted.filled_into(typed) if pasted else typed,
            based_on=self.sheet.based_on,
            configuration=pasted.configuration if pasted else None,
        )
        self.sheet = Sheet.opened_on(self.editing, self.draft)
        _age_warn(self.request, pasted)
        # What a file or a configuration has filled in is looked at before it is sent.
        if "send" not in self.request.POST or pasted:
            messages.success(self.request, gettext("The draft is saved. It has not been sent."))
            return draft_url(self.draft)
        replace_all_keys = form.cleaned_data["replace_all_keys"]
        sent = draft_send(actor=self.actor, draft=self.draft, replace_all_keys=replace_all_keys)
        sent_report(self.request, sent)
        return reverse("portal:entity", args=[sent.entity.uid])

    def _pasted(self, form: DraftForm) -> Pasted | None:
        """What is to fill the form in anew. A plain key set is no more than a field's value."""
        identifier = self.sheet.typed.identifier
        if "fetch" in self.request.POST:
            return form.fetched(identifier)
        if form.cleaned_data["upload"]:
            return form.given(identifier)
        # A draft keeps keys that cannot be read, and shows why beside them.
        with suppress(ValidationError):
            if (pasted := form.given(identifier)) and pasted.identifier:
                return pasted
        return None

    def _sheet_show(
        self, *, refusal: ValidationError | None = None, is_unsaved: bool = False
    ) -> HttpResponse:
        reading = self.editing.read(self.sheet.typed, draft_configuration(self.draft))
        data = self.sheet.form_data(self.editing)
        data["replace_all_keys"] = "replace_all_keys" in self.request.POST
        form = DraftForm(**self.get_form_kwargs() | {"data": data, "files": None})
        errors = reading.errors.errors_by_field | _by_field(refusal)
        form.refusal = ValidationError(errors) if errors else None
        context = self.get_context_data(
            form=form,
            is_checked=True,
            is_unsaved=is_unsaved,
            was_refused=refusal is not None,
            news=[each.shown_on(form) for each in self.sheet.news],
            reading=reading,
            hints=authority_hints(self._superiors(reading)),
            **self._remarks(reading),
        )
        return self.render_to_response(context)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        owner = self.entity.participant
        may_write = owner and self.grants.allow(Action.WRITE, owner)
        return super().get_context_data(
            entity=self.entity,
            draft=self.draft,
            editing=self.editing,
            organisation=owner if may_write else None,
            **kwargs,
        )

    def _superiors(self, reading: Reading) -> list[Federation]:
        chosen = [each.federation for each in reading.previews]
        held = [each.federation for each in self.editing.standings if each.revision]
        return [each for each in self.editing.federations if each in chosen or each in held]

    def _remarks(self, reading: Reading) -> dict[str, Any]:
        pooled = remarks_visible(self.grants, self.entity, remarks_pooled(reading.previews))
        # A barred key is among the form's own errors.
        remarks = [each for each in pooled if not each.is_fixed]
        by_field: defaultdict[str, list[Remark]] = defaultdict(list)
        for remark in remarks:
            code, field = remark.finding.code, remark.finding.field
            by_field[_PLACES.get(code) or _PLACES.get(field, field)].append(remark)
        return {
            "remarks": dict(by_field),
            "check_errors": [each for each in remarks if each.blocks],
            "advice": sum(not each.blocks and not each.waiver for each in remarks),
        }


class NewEntityView(EditorView):
    @cached_property
    def entity(self) -> Entity:  # type: ignore[override]
        return Entity(participant=self.organisation_or_404(Action.WRITE))

    @cached_property
    def draft(self) -> Draft | None:  # type: ignore[override]
        drafts = drafts_reachable(self.actor, self.grants).filter(
            uid=self.kwargs["draft"], participant=self.entity.participant, entity=None
        )
        # A colleague may have sent or discarded it, and what is posted must not be lost.
        if (draft := drafts.first()) or self.request.method == "POST":
            return draft
        raise Http404


class EntityEditView(EditorView):
    @cached_property
    def entity(self) -> Entity:  # type: ignore[override]
        return self.entity_or_404(Action.WRITE)

    @cached_property
    def draft(self) -> Draft | None:  # type: ignore[override]
        return drafts_reachable(self.actor, self.grants).filter(entity=self.entity).last()


class DiscardView(MemberFormView[DiscardForm]):
    template_name = "portal/entities/discard.html"
    form_class = DiscardForm

    @cached_property
    def draft(self) -> Draft:
        reachable = drafts_reachable(self.actor, self.grants)
        return get_object_or_404(reachable, uid=self.kwargs["draft"])

    def get_initial(self) -> dict[str, Any]:
        self.extra_context = {"draft": self.draft, "draft_url": draft_url(self.draft)}
        return {"draft_version": self.draft.version}

    def save(self, form: DiscardForm) -> str:
        self.draft.version = form.cleaned_data["draft_version"]
        draft_discard(actor=self.actor, draft=self.draft)
        messages.success(self.request, gettext("The draft is discarded."))
        return reverse("portal:home")


def _by_field(refusal: ValidationError | None) -> dict[str, Any]:
    return dict(refusal.update_error_dict({})) if refusal else {}


def _age_warn(request: HttpRequest, pasted: Pasted | None) -> None:
    if pasted and pasted.configuration and not pasted.configuration.is_current(time.time()):
        message = gettext(
            "This configuration is out of date. Check that its keys are still in use."
        )
        messages.warning(request, message)
