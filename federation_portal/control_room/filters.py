"""Filters that open the records behind one of the overview's figures."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federation_portal.control_room import conditions
from federations.models import Registration
from federations.selectors import federations_granted
from tenants.access.models import Action
from tenants.access.sessions import request_grants

Choices = list[tuple[str, Any]]
Registrations = QuerySet[Registration]

ANY = "any"

_WINDOW = re.compile(r"([0-9]{0,11})-([0-9]{0,11})")
_CHANGES: dict[str, Callable[[datetime], Q]] = {
    "added": conditions.recently_added,
    "withdrawn": conditions.recently_withdrawn,
}


class RecentFilter(admin.SimpleListFilter):
    title = _("the last 7 days")
    parameter_name = "recently"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        return [("added", gettext("Added")), ("withdrawn", gettext("Withdrawn"))]

    def queryset(self, request: HttpRequest, queryset: Registrations) -> Registrations:
        value = self.value()
        if value is None:
            return queryset
        if value not in _CHANGES:
            raise IncorrectLookupParameters
        return queryset.filter(_CHANGES[value](timezone.now()))


class PublishedOnFilter(admin.SimpleListFilter):
    """Appears only when a link has set it."""

    title = _("day of publication")
    parameter_name = "published_on"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        value = self.value()
        return [] if value is None else [(value, date_format(self._day, "j M Y"))]

    def queryset(self, request: HttpRequest, queryset: Registrations) -> Registrations:
        return queryset.filter(conditions.published_at_end_of(self._day))

    @property
    def _day(self) -> date:
        try:
            return date.fromisoformat(self.value() or "")
        except ValueError:
            raise IncorrectLookupParameters from None


class WindowFilter(admin.SimpleListFilter):
    """Takes `any`, or AFTER-UNTIL in epoch seconds, of which either may be left out."""

    any_label: Any

    def lookups(self, request: HttpRequest, model_admin: Any) -> Choices:
        value = self.value()
        if value is None or value == ANY:
            return [(ANY, self.any_label)]
        after, until = (
            date_format(datetime.fromtimestamp(moment, UTC), "j M, H:i") if moment else "…"
            for moment in self.bounds
        )
        label = gettext("%(after)s to %(until)s") % {"after": after, "until": until}
        return [(ANY, self.any_label), (value, label)]

    @property
    def bounds(self) -> tuple[int, int]:
        """Zero stands for none."""
        match = _WINDOW.fullmatch("-" if self.value() == ANY else self.value() or "")
        if match is None:
            raise IncorrectLookupParameters
        return int(match[1] or 0), int(match[2] or 0)


class StatementExpiryFilter(WindowFilter):
    title = _("statement's expiry")
    parameter_name = "statement_expires"
    any_label = _("Soonest first")

    def queryset(self, request: HttpRequest, queryset: Registrations) -> Registrations:
        if self.value() is None:
            return queryset
        after, until = self.bounds
        return queryset.filter(Q(expires_at__gt=after), Q(expires_at__lte=until) if until else Q())


class KeyExpiryFilter(WindowFilter):
    title = _("key's expiry")
    parameter_name = "key_expires"
    any_label = _("Past, or within 60 days")

    def queryset(self, request: HttpRequest, queryset: Registrations) -> Registrations:
        if self.value() is None:
            return queryset
        after, until = self.bounds
        expiries = conditions.key_expiries(
            federations_granted(request_grants(request), Action.READ)
        )
        return queryset.filter(
            pk__in={
                registration_id
                for _federation_id, registration_id, moment in expiries
                if (not after or after < moment) and (not until or moment <= until)
            }
        )
