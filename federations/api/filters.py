"""The filters of lists, which a call about all matches takes in its body too."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import QueryDict
from django_filters import CharFilter, ChoiceFilter
from rest_framework.request import Request

from entities.models import Entity
from federations.api.arguments import ModelT
from federations.selectors import registrations_readable
from federations.selectors.matches import FINDING_CHOICES, has_finding, holds_key
from federations.selectors.memberships import is_member_of
from participants.models import Participant
from participants.selectors import confirmation_overdue
from tenants.access.rules import Grants, grants_of
from tenants.web.filters import StrictFilterSet


class GrantedFilters(StrictFilterSet):
    @property
    def grants(self) -> Grants:
        return grants_of(self.request.auth)

    @classmethod
    def matches(
        cls, request: Request, among: QuerySet[ModelT], values: Mapping[str, str]
    ) -> QuerySet[ModelT]:
        """For a call that takes the list's filters in its body."""
        query = QueryDict(mutable=True)
        query.update(values)
        filters = cls(query, among, request=request)
        if not filters.is_valid():
            raise ValidationError(filters.errors.as_data())
        found: QuerySet[ModelT] = filters.qs
        return found


class OrganisationFilters(GrantedFilters):
    id = CharFilter("uid")
    federation = CharFilter(method="member_of", help_text="The slug of one that it is a member of.")
    confirmation = ChoiceFilter(method="overdue", choices=[("overdue", "overdue")])

    class Meta(StrictFilterSet.Meta):
        model = Participant
        fields: list[str] = []

    def member_of(self, rows: QuerySet[Participant], _name: str, slug: str) -> QuerySet[Any]:
        return rows.filter(is_member_of(self.grants, slug))

    def overdue(self, rows: QuerySet[Participant], _name: str, _value: str) -> QuerySet[Any]:
        return rows.filter(confirmation_overdue())


class EntityFilters(GrantedFilters):
    id = CharFilter("uid")
    organisation = CharFilter("participant__uid", help_text="An organisation's id.")
    federation = CharFilter(
        method="registered_in", help_text="A slug. The next two then match only there."
    )
    finding = ChoiceFilter(method="found", choices=[(each, each) for each in FINDING_CHOICES])
    key = CharFilter(method="holding", help_text="The fingerprint of an approved key.")

    class Meta(StrictFilterSet.Meta):
        model = Entity
        fields: list[str] = []

    def registered_in(self, rows: QuerySet[Entity], _name: str, slug: str) -> QuerySet[Any]:
        registrations = registrations_readable(self.grants).filter(federation__slug=slug)
        return rows.filter(pk__in=registrations.values("entity"))

    def found(self, rows: QuerySet[Entity], _name: str, choice: str) -> QuerySet[Any]:
        slug = self.form.cleaned_data["federation"]
        return rows.filter(has_finding(self.grants, choice, slug=slug))

    def holding(self, rows: QuerySet[Entity], _name: str, fingerprint: str) -> QuerySet[Any]:
        slug = self.form.cleaned_data["federation"]
        return rows.filter(holds_key(self.grants, fingerprint, slug=slug))
