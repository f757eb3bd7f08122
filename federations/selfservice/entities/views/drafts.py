"""Starting a draft from what an entity's software has generated, and discarding one."""

from functools import cached_property
from typing import Any

from django.contrib import messages
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import Draft
from federations.selfservice.base import MemberFormView
from federations.selfservice.entities.drafts import (
    draft_discard,
    draft_save,
    drafts_reachable,
)
from federations.selfservice.entities.editing import Editing
from federations.selfservice.entities.forms import DiscardForm, SourceForm
from federations.selfservice.entities.typed import Typed
from federations.selfservice.entities.wording import age_warn
from tenants.access.models import Action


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
        age_warn(self.request, pasted)
        return draft.get_absolute_url()


class DiscardView(MemberFormView[DiscardForm]):
    template_name = "portal/entities/discard.html"
    form_class = DiscardForm

    @cached_property
    def draft(self) -> Draft:
        reachable = drafts_reachable(self.actor, self.grants)
        return get_object_or_404(reachable, uid=self.kwargs["draft"])

    def get_initial(self) -> dict[str, Any]:
        self.extra_context = {"draft": self.draft}
        return {"draft_version": self.draft.version}

    def save(self, form: DiscardForm) -> str:
        self.draft.version = form.cleaned_data["draft_version"]
        draft_discard(actor=self.actor, draft=self.draft)
        messages.success(self.request, gettext("The draft is discarded."))
        return reverse("portal:home")
