"""Registering and changing an entity. Whatever is posted is first kept as a draft."""

from contextlib import suppress
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import Draft
from federations.selfservice.base import MemberFormView
from federations.selfservice.entities.drafts import (
    draft_configuration,
    draft_save,
    draft_send,
    drafts_reachable,
)
from federations.selfservice.entities.editing import Editing, Reading
from federations.selfservice.entities.forms import DraftForm
from federations.selfservice.entities.pasting import Pasted
from federations.selfservice.entities.previews import (
    remarks_by_field,
    remarks_pooled,
    remarks_visible,
)
from federations.selfservice.entities.sheets import Sheet
from federations.selfservice.entities.wording import age_warn, authority_hints, sent_report
from federations.services.four_eyes import approves_alone
from tenants.access.assurance import gate_require
from tenants.access.models import Action


class EditorView(MemberFormView[DraftForm]):
    template_name = "portal/entities/editor.html"
    form_class = DraftForm

    sheet: Sheet

    @cached_property
    def entity(self) -> Entity:
        raise NotImplementedError

    @cached_property
    def draft(self) -> Draft | None:
        raise NotImplementedError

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
        sends = "send" in self.request.POST and not pasted
        chosen = (each for each in self.editing.federations if each.uid in typed.federations)
        # Before the draft is saved, or the form would be out of date when it is taken up again.
        if sends and any(approves_alone(self.actor, self.grants, each) for each in chosen):
            gate_require(self.actor)
        self.draft = draft_save(
            actor=self.actor,
            entity=self.entity,
            draft=self.draft,
            typed=pasted.filled_into(typed) if pasted else typed,
            based_on=self.sheet.based_on,
            configuration=pasted.configuration if pasted else None,
        )
        self.sheet = Sheet.opened_on(self.editing, self.draft)
        age_warn(self.request, pasted)
        # What a file or a configuration has filled in is looked at before it is sent.
        if not sends:
            messages.success(self.request, gettext("The draft is saved. It has not been sent."))
            return self.draft.get_absolute_url()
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
            shows_changes=self.entity.pk and reading.previews and (self.draft or self.sheet.news),
            hints=authority_hints(
                self.editing.superiors(each.federation for each in reading.previews)
            ),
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

    def _remarks(self, reading: Reading) -> dict[str, Any]:
        pooled = remarks_visible(self.grants, self.entity, remarks_pooled(reading.previews))
        # A barred key is among the form's own errors.
        remarks = [each for each in pooled if not each.is_fixed]
        return {
            "remarks": remarks_by_field(remarks),
            "check_errors": [each for each in remarks if each.blocks],
            "advice": sum(not each.blocks and not each.waiver for each in remarks),
        }


class NewEntityView(EditorView):
    @cached_property
    def entity(self) -> Entity:
        return Entity(participant=self.organisation_or_404(Action.WRITE))

    @cached_property
    def draft(self) -> Draft | None:
        """None once it is sent or discarded. What is posted after that must not be lost."""
        drafts = drafts_reachable(self.actor, self.grants).filter(
            uid=self.kwargs["draft"], participant=self.entity.participant, entity=None
        )
        return drafts.first()

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if self.draft is None:
            if Draft.objects.filter(uid=self.kwargs["draft"]).exists():
                raise Http404
            # The browser's Back button leads here.
            messages.info(request, gettext("That draft has been sent or discarded."))
            return redirect("portal:home")
        return super().get(request, *args, **kwargs)


class EntityEditView(EditorView):
    @cached_property
    def entity(self) -> Entity:
        return self.entity_or_404(Action.WRITE)

    @cached_property
    def draft(self) -> Draft | None:
        return drafts_reachable(self.actor, self.grants).filter(entity=self.entity).last()


def _by_field(refusal: ValidationError | None) -> dict[str, Any]:
    return dict(refusal.update_error_dict({})) if refusal else {}
