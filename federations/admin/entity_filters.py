from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest

from entities.fields import has_any_word
from entities.models import Entity
from entities.openid.content import ENTITY_TYPE_LABELS
from federations.models import Registration
from federations.selectors import (
    federations_readable,
    participants_readable,
    registrations_readable,
)
from tenants.access.sessions import request_grants

Choices = list[tuple[str, Any]]


class RegistrationFilter(admin.SimpleListFilter):
    """Matches within the chosen federation: "suspended" never means suspended elsewhere."""

    def condition(self, value: str) -> Q:
        return Q()

    def has_output(self) -> bool:
        # Django ignores a filter without choices, and would list everything.
        return bool(self.lookup_choices or self.value())

    def queryset(self, request: HttpRequest, queryset: QuerySet[Entity]) -> QuerySet[Entity]:
        value = self.value()
        if not value:
            return queryset
        registrations = registrations_readable(request_grants(request))
        if slug := request.GET.get(FederationFilter.parameter_name):
            registrations = registrations.filter(federation__slug=slug)
        matching = registrations.filter(self.condition(value), entity=OuterRef("pk"))
        return queryset.filter(Exists(matching))


class FederationFilter(RegistrationFilter):
    title = parameter_name = "federation"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        federations = federations_readable(request_grants(request)).order_by("name")
        return list(federations.values_list("slug", "name"))


class StatusFilter(RegistrationFilter):
    title = parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        status = Registration.Status
        return [(each, each.label) for each in (status.ACTIVE, status.SUSPENDED, status.REVOKED)]

    def condition(self, value: str) -> Q:
        return Q(status=value)


class TypeFilter(RegistrationFilter):
    title = parameter_name = "type"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        return [*ENTITY_TYPE_LABELS.items(), ("intermediate", "Intermediate")]

    def condition(self, value: str) -> Q:
        if value == "intermediate":
            return Q(revision__intermediate=True)
        return has_any_word("revision__entity_types", [value])


class OrganisationFilter(admin.SimpleListFilter):
    """Appears only when a link has set it, since a tenant may have thousands of organisations."""

    title = parameter_name = "organisation"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        chosen = participants_readable(request_grants(request)).filter(uid=self.value())
        return list(chosen.values_list("uid", "name"))

    def has_output(self) -> bool:
        return bool(self.value())

    def queryset(self, request: HttpRequest, queryset: QuerySet[Entity]) -> QuerySet[Entity]:
        return queryset.filter(participant__uid=self.value())
