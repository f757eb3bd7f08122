"""What the pages about an organisation share."""

from functools import cached_property
from typing import Any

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
