"""What the pages about an organisation share."""

from functools import cached_property
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from federations.selfservice.base import MemberView
from participants.models import Participant
from tenants.access.models import Action


class OrganisationView(MemberView):
    """A page about the organisation that the URL names."""

    needs = Action.READ
    # The entry of the organisation's menu that it lies under.
    section = ""

    @cached_property
    def organisation(self) -> Participant:
        return self.organisation_or_404(self.needs)

    def url_of(self, name: str, *more: str) -> str:
        return reverse(f"portal:{name}", args=[self.organisation.uid, *more])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {
            "organisation": self.organisation,
            "section": self.section,
            "may_write": self.grants.allow(Action.WRITE, self.organisation),
            "may_administer": self.grants.allow(Action.ADMIN, self.organisation),
        }


class ButtonView(MemberView):
    """What a lone button does. With no form to show it in, a refusal becomes a message."""

    http_method_names = ["post"]

    def perform(self) -> str:
        """Call the service, and return what to tell the person."""
        raise NotImplementedError

    def next_url(self, *, succeeded: bool) -> str:
        raise NotImplementedError

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            messages.success(request, self.perform())
        except ValidationError as refusal:
            messages.error(request, " ".join(refusal.messages))
            return redirect(self.next_url(succeeded=False))
        return redirect(self.next_url(succeeded=True))
