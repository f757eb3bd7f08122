from functools import cached_property
from typing import Any

from django.urls import reverse

from entities.models import Entity
from federations.selfservice.base import FormT, MemberFormView
from tenants.access.models import Action


class EntityFormView(MemberFormView[FormT]):
    """A form about the entity that the URL names, for those who may change it."""

    @cached_property
    def entity(self) -> Entity:
        return self.entity_or_404(Action.WRITE)

    def get_form(self, form_class: type[FormT] | None = None) -> FormT:
        # Before anything that was posted is read.
        self.extra_context = {"entity": self.entity}
        return super().get_form(form_class)

    def url_of(self, page: str, *args: Any) -> str:
        return reverse(f"portal:{page}", args=[self.entity.uid, *args])
