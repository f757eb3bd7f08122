from functools import cached_property

from django.urls import reverse

from entities.models import Entity
from federations.selfservice.base import ButtonView, FormT, MemberFormView, MemberView
from tenants.access.models import Action


class OwnEntityView(MemberView):
    """About the entity that the URL names, for those who may change it."""

    @cached_property
    def entity(self) -> Entity:
        return self.entity_or_404(Action.WRITE)

    def url_of(self, page: str) -> str:
        return reverse(f"portal:{page}", args=[self.entity.uid])


class EntityFormView(OwnEntityView, MemberFormView[FormT]):
    def get_form(self, form_class: type[FormT] | None = None) -> FormT:
        # Before anything that was posted is read.
        self.extra_context = {"entity": self.entity}
        return super().get_form(form_class)


class EntityButtonView(OwnEntityView, ButtonView):
    # Where the button is.
    page = "entity"

    def next_url(self, *, succeeded: bool) -> str:
        return self.url_of(self.page)
