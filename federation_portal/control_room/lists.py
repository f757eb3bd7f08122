"""The lists that the overview's figures need, beyond those of the other packages."""

from datetime import datetime
from typing import Any

from django.contrib import admin
from django.db.models import F, FilteredRelation, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.formats import time_format
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from federation_portal.control_room import filters
from federations.admin.list_filters import FederationFilter
from federations.models import Document, Registration
from federations.selectors import registrations_readable
from federations.selectors.oversight import is_overseer
from tenants.access.rules import Grants
from tenants.access.sessions import request_grants
from tenants.indexes import plans_blindly
from tenants.web.admin import ScopedAdmin, choice_filter
from tenants.web.templatetags import from_epoch


@admin.register(Registration)
class RegistrationAdmin(ScopedAdmin[Registration]):
    """Each entity's place in each federation, with its dates."""

    list_display = ["about", "state", "registered", "withdrawn", "signed", "expires"]
    list_select_related = ["federation", "entity"]
    list_filter = [
        FederationFilter,
        choice_filter("status", Registration.Status),
        filters.RecentFilter,
        filters.PublishedOnFilter,
        filters.StatementExpiryFilter,
        filters.KeyExpiryFilter,
    ]
    search_fields = ["identifier", "saml_id", "entity__name"]
    identifier_fields = ["identifier", "saml_id"]

    def readable(self, grants: Grants) -> QuerySet[Registration]:
        # Naming the federation lets its index give the order of expiry.
        is_statement = Q(
            documents__kind=Document.Kind.STATEMENT, documents__federation=F("federation")
        )
        if plans_blindly():  # Or it would go through that whole index for each row's statement.
            is_statement &= Q(documents__subject=F("identifier"))
        return registrations_readable(grants).annotate(
            statement=FilteredRelation("documents", condition=is_statement),
            issued_at=F("statement__issued_at"),
            expires_at=F("statement__expires_at"),
        )

    def get_ordering(self, request: HttpRequest) -> list[Any]:
        by_expiry = filters.StatementExpiryFilter.parameter_name in request.GET
        return ["expires_at", "pk"] if by_expiry else ["-pk"]

    def has_view_permission(self, request: HttpRequest, obj: Registration | None = None) -> bool:
        return is_overseer(request_grants(request))

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        registration = self.record_or_404(request, object_id)
        if registration.entity_id is None:
            return super().change_view(request, object_id, *args, **kwargs)
        return redirect("admin:entities_entity_change", registration.entity_id)

    def get_fields(self, request: HttpRequest, obj: Registration | None = None) -> list[Any]:
        """For one that has outlived its entity."""
        return ["identifier", "state", "reason", "registered", "withdrawn"]

    @admin.display(description=_("entity"), ordering="identifier")
    def about(self, registration: Registration) -> str:
        name = registration.entity or _("No longer an entity's")
        return format_html('{}<span class="subline">{}</span>', name, registration.any_identifier)

    @admin.display(description=_("status"), ordering="status")
    def state(self, registration: Registration) -> str:
        return format_html(
            '<span class="badge {}">{}</span><span class="subline">{}</span>',
            registration.status,
            registration.get_status_display(),
            registration.federation.slug,
        )

    @admin.display(description=_("registered"), ordering="registered_at")
    def registered(self, registration: Registration) -> str:
        return _moment(registration.registered_at)

    @admin.display(description=_("withdrawn"), ordering="withdrawn_at")
    def withdrawn(self, registration: Registration) -> str:
        return _moment(registration.withdrawn_at)

    @admin.display(description=_("signed"), ordering="issued_at")
    def signed(self, registration: Any) -> str:
        return _moment(registration.issued_at and from_epoch(registration.issued_at))

    @admin.display(description=_("expires"), ordering="expires_at")
    def expires(self, registration: Any) -> str:
        return _moment(registration.expires_at and from_epoch(registration.expires_at))


def _moment(at: datetime | None) -> str:
    """On two lines, so that four of them leave room for the entity."""
    if at is None:
        return ""
    return format_html(
        '<span class="nowrap">{}</span><span class="subline">{}</span>',
        at.date().isoformat(),
        time_format(at, "H:i:s"),
    )
