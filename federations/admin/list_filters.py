"""Filters of the lists about review."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.models import ChangeRequest, Federation
from federations.selectors import federations_readable
from tenants.access.sessions import request_grants

ANY_STATUS = "all"


class FederationFilter(admin.SimpleListFilter):
    title = _("federation")
    parameter_name = "federation"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        federations = federations_readable(request_grants(request)).order_by("name")
        return list(federations.values_list("slug", "name"))

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not self.value():
            return queryset
        # Through a join it could be several, and no index would give the list's order.
        chosen = Federation.objects.filter(slug=self.value()).values("pk")[:1]
        return queryset.filter(federation=chosen)


class WaitingFirstFilter(admin.SimpleListFilter):
    """Unless another status is chosen, the list is the queue."""

    title = _("status")
    parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [*ChangeRequest.Status.choices, (ANY_STATUS, gettext("All"))]

    def value(self) -> str:
        return super().value() or ChangeRequest.Status.PENDING

    def choices(self, changelist: Any) -> Iterator[Any]:
        return islice(super().choices(changelist), 1, None)

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset if self.value() == ANY_STATUS else queryset.filter(status=self.value())
