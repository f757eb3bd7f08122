"""The members' pages, with the records that their URLs name."""

from typing import TypeVar

from django.core.exceptions import PermissionDenied
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext

from entities.models import Entity
from federations.selectors.access import entities_granted, participants_granted
from participants.models import Participant
from tenants.access.models import Action
from tenants.web import member_pages
from tenants.web.forms import ServiceForm

FormT = TypeVar("FormT", bound=ServiceForm)


class MemberView(member_pages.MemberView):
    def organisation_or_404(self, action: Action = Action.READ) -> Participant:
        """The one that the URL names as `organisation`."""
        readable = participants_granted(self.grants, Action.READ)
        organisation = get_object_or_404(readable, uid=self.kwargs["organisation"])
        self.grants.require(action, organisation)
        return organisation

    def entity_or_404(self, action: Action = Action.READ) -> Entity:
        """The one that the URL names as `entity`."""
        readable = entities_granted(self.grants, Action.READ).select_related("participant")
        entity = get_object_or_404(readable, uid=self.kwargs["entity"])
        if not entities_granted(self.grants, action).filter(pk=entity.pk).exists():
            raise PermissionDenied(gettext("You may not change this entity."))
        return entity


class MemberFormView(MemberView, member_pages.MemberFormView[FormT]):
    pass


class ButtonView(MemberView, member_pages.ButtonView):
    pass
