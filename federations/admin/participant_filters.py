from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.list_filters import FederationFilter
from federations.selectors.memberships import is_member_of
from participants.selectors import confirmation_overdue
from tenants.access.sessions import request_grants


class MemberFilter(FederationFilter):
    title = _("member of")

    def has_output(self) -> bool:
        # Django ignores a filter without choices, and would list everything.
        return bool(self.lookup_choices or self.value())

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        slug = self.value()
        return queryset.filter(is_member_of(request_grants(request), slug)) if slug else queryset


class ConfirmationFilter(admin.SimpleListFilter):
    title = _("yearly confirmation")
    parameter_name = "confirmation"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("overdue", gettext("Overdue"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() == "overdue":
            return queryset.filter(confirmation_overdue())
        return queryset.none() if self.value() else queryset
