from __future__ import annotations

from functools import cached_property
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from participants.vetting.authority import Authority, Caller, authority_require, institutions_under
from participants.vetting.models import Identity, Institution
from tenants.web.member_pages import MemberView

PAGE_SIZE = 25


class VettingView(MemberView):
    @cached_property
    def caller(self) -> Caller:
        return Caller.of(self.actor)


class DeskView(VettingView):
    """A page for those with an authority. What lies outside their institutions is not found."""

    needs: Authority
    # The route of the entry in the desk's menu that it lies under.
    section: str

    def admit(self) -> None:
        authority_require(self.caller, self.needs)

    @cached_property
    def institutions(self) -> QuerySet[Institution]:
        if self.needs in (Authority.MANAGEMENT, Authority.FORGETTING):
            return Institution.objects.order_by("name")
        if self.caller.identity is None:
            return Institution.objects.none()
        return institutions_under(self.caller.identity, self.needs).order_by("name")

    @cached_property
    def institution(self) -> Institution:
        """The one that the URL names as `institution`."""
        return get_object_or_404(self.institutions, uid=self.kwargs["institution"])

    @cached_property
    def identity(self) -> Identity:
        """The one that the URL names as `identity`."""
        people = Identity.objects.filter(institution__in=self.institutions)
        return get_object_or_404(people.select_related("institution"), uid=self.kwargs["identity"])

    def page_of(self, rows: QuerySet[Any]) -> Page[Any]:
        return Paginator(rows, PAGE_SIZE).get_page(self.request.GET.get("page"))

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"section": self.section}
