"""The form in front of one person, brought up to date with what others have done meanwhile."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from django.utils.translation import gettext

from federations.models import Draft
from federations.selfservice.entities.editing import Editing
from federations.selfservice.entities.forms import DraftForm
from federations.selfservice.entities.typed import Digests, Merge, Typed, merge


@dataclass(frozen=True)
class News:
    """Someone else's change, which the person must see before anything is saved or sent."""

    headline: str
    merge: Merge

    def shown_on(self, form: DraftForm) -> dict[str, Any]:
        clashes = self.merge.clashes.items()
        return {
            "headline": self.headline,
            "taken": [form[name].label for name in self.merge.taken],
            "clashes": [(form[name].label, form.value_shown(name, v)) for name, v in clashes],
        }


@dataclass
class Sheet:
    typed: Typed
    # Of the stored draft, or 0 if there is none.
    draft_version: int
    # The digests of that draft, and of the entity, which `typed` goes on from.
    opened: Digests
    based_on: Digests
    news: list[News] = field(default_factory=list)

    @classmethod
    def opened_on(cls, editing: Editing, draft: Draft | None) -> Self:
        if draft is None:
            return cls(editing.start, 0, editing.start.digests, editing.digests)
        typed = Typed(**draft.typed)
        sheet = cls(typed, draft.version, typed.digests, draft.based_on)
        sheet._entity_follow(editing)
        return sheet

    @classmethod
    def posted(
        cls, typed: Typed, hidden: Mapping[str, Any], editing: Editing, draft: Draft | None
    ) -> Self:
        sheet = cls(typed, hidden["draft_version"], hidden["opened"], hidden["based_on"])
        sheet._draft_follow(draft)
        sheet._entity_follow(editing)
        return sheet

    @property
    def is_saved(self) -> bool:
        return bool(self.draft_version) and self.opened == self.typed.digests

    def form_data(self, editing: Editing) -> dict[str, Any]:
        """Less the federations and schemas that are no longer on offer."""
        return vars(self.typed) | {
            "federations": [f.uid for f in editing.federations if f.uid in self.typed.federations],
            "schemas": [each.uid for each in editing.schemas if each.uid in self.typed.schemas],
            "draft_version": self.draft_version,
            "opened": json.dumps(self.opened),
            "based_on": json.dumps(self.based_on),
        }

    def _draft_follow(self, draft: Draft | None) -> None:
        if draft is None:
            if self.draft_version:
                headline = gettext("This draft has been sent or discarded since you opened it.")
                self.news.append(News(headline, Merge(self.typed, [], {})))
                self.draft_version = 0
            return
        theirs = Typed(**draft.typed)
        if (draft.version, theirs.digests) != (self.draft_version, self.opened):
            headline = gettext("A colleague has saved this draft since you opened it.")
            self._take_in(headline, theirs, self.opened, theirs.digests)
            self.draft_version, self.opened = draft.version, theirs.digests

    def _entity_follow(self, editing: Editing) -> None:
        before, self.based_on = self.based_on, editing.digests
        if before == editing.digests:
            return
        headline = gettext("The entity has been changed since this edit began.")
        self._take_in(headline, editing.start, before, editing.start.entity_digests)
        # What changed in one of these alone is not in the form, so sending would turn it back.
        moved = {uid for uid in editing.diverging if before.get(uid) != editing.digests[uid]}
        if moved.intersection(self.typed.federations):
            kept = sorted(set(self.typed.federations) - moved)
            self.typed = replace(self.typed, federations=kept)
            self.news[-1].merge.taken.append("federations")

    def _take_in(self, headline: str, theirs: Typed, start: Digests, names: Iterable[str]) -> None:
        merged = merge(self.typed, theirs, start=start, names=names)
        self.typed = merged.typed
        self.news.append(News(headline, merged))
