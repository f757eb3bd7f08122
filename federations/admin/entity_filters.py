from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.fields import has_any_word
from entities.models import Entity, Revision
from entities.openid.content import ENTITY_TYPE_LABELS
from federations.models import Registration
from federations.selectors import (
    federations_readable,
    participants_readable,
    registrations_readable,
)
from federations.selectors.matches import FINDING_CHOICES, has_finding, holds_key
from tenants.access.sessions import request_grants

Choices = list[tuple[str, Any]]


def federation_chosen(request: HttpRequest) -> str:
    """The slug that the list is filtered by, if any."""
    return request.GET.get("federation", "")


class RegistrationFilter(admin.SimpleListFilter):
    """Matches within the chosen federation: "suspended" never means suspended elsewhere."""

    def condition(self, value: str) -> Q:
        return Q()

    def is_rare(self, value: str) -> bool:
        """Whether an index holds the few that match. Otherwise each entity is tried in turn."""
        return False

    def has_output(self) -> bool:
        # Django ignores a filter without choices, and would list everything.
        return bool(self.lookup_choices or self.value())

    def queryset(self, request: HttpRequest, queryset: QuerySet[Entity]) -> QuerySet[Entity]:
        value = self.value()
        if not value:
            return queryset
        registrations = registrations_readable(request_grants(request))
        if slug := federation_chosen(request):
            registrations = registrations.filter(federation__slug=slug)
        matching = registrations.filter(self.condition(value))
        if self.is_rare(value):
            return queryset.filter(pk__in=matching.values("entity"))
        return queryset.filter(Exists(matching.filter(entity=OuterRef("pk"))))


class FederationFilter(RegistrationFilter):
    title = _("federation")
    parameter_name = "federation"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        federations = federations_readable(request_grants(request)).order_by("name")
        return list(federations.values_list("slug", "name"))


class StatusFilter(RegistrationFilter):
    title = _("status")
    parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        status = Registration.Status
        return [(each, each.label) for each in (status.ACTIVE, status.SUSPENDED, status.REVOKED)]

    def condition(self, value: str) -> Q:
        return Q(status=value)

    def is_rare(self, value: str) -> bool:
        return value != Registration.Status.ACTIVE


class TypeFilter(RegistrationFilter):
    title = _("type")
    parameter_name = "type"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        return [*ENTITY_TYPE_LABELS.items(), ("intermediate", gettext("Intermediate"))]

    def condition(self, value: str) -> Q:
        if value == "intermediate":
            intermediates = Revision.objects.filter(intermediate=True)
            return Q(pk__in=Registration.objects.filter(revision__in=intermediates))
        return has_any_word("revision__entity_types", [value])

    def is_rare(self, value: str) -> bool:
        return value == "intermediate"


class FindingFilter(admin.SimpleListFilter):
    title = _("finding")
    parameter_name = "finding"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        return list(FINDING_CHOICES.items())

    def queryset(self, request: HttpRequest, queryset: QuerySet[Entity]) -> QuerySet[Entity]:
        if not (choice := self.value()):
            return queryset
        slug = federation_chosen(request)
        return queryset.filter(has_finding(request_grants(request), choice, slug=slug))


class KeyFilter(admin.SimpleListFilter):
    """Appears only when a link has set it."""

    title = _("key")
    parameter_name = "key"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        return [(value, f"{value[:16]}…")] if (value := self.value()) else []

    def queryset(self, request: HttpRequest, queryset: QuerySet[Entity]) -> QuerySet[Entity]:
        slug = federation_chosen(request)
        return queryset.filter(holds_key(request_grants(request), self.value() or "", slug=slug))


class OrganisationFilter(admin.SimpleListFilter):
    """Appears only when a link has set it, since a tenant may have thousands of organisations."""

    title = _("organisation")
    parameter_name = "organisation"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        chosen = participants_readable(request_grants(request)).filter(uid=self.value())
        return list(chosen.values_list("uid", "name"))

    def has_output(self) -> bool:
        return bool(self.value())

    def queryset(self, request: HttpRequest, queryset: QuerySet[Entity]) -> QuerySet[Entity]:
        return queryset.filter(participant__uid=self.value())
