from collections.abc import Sequence
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.formats import date_format

from tenants.access.models import Route
from tenants.access.sessions import request_actor, request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import about_people, entries_readable, subjects_name
from tenants.web.admin import ScopedAdmin, choice_filter


@admin.register(AuditEntry)
class AuditEntryAdmin(ScopedAdmin[AuditEntry]):
    list_display = ["when", "what", "about", "inside", "who", "level_number", "reason"]
    list_filter = [choice_filter("route", Route)]
    list_select_related = ["subject", "acting_subject"]
    search_fields = ["action", "target_label", "within_label", "reason", "details", "subject__name"]
    search_help_text = "Search by action, record, reason, detail or login."
    ordering = ["-pk"]
    sortable_by = []
    fields = ["when", "what", "about", "inside", "who", "route", "level", "reason", "changes"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[AuditEntry]:
        return entries_readable(request_actor(request), request_grants(request))

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[AuditEntry], search_term: str
    ) -> tuple[QuerySet[AuditEntry], bool]:
        found, repeats = super().get_search_results(request, queryset, search_term)
        words = search_term.strip()[:255]
        return (found | queryset.filter(about_people(words)) if words else found), repeats

    def records_complete(self, entries: Sequence[AuditEntry]) -> None:
        subjects_name(entries)

    def get_object(self, request: HttpRequest, *args: Any, **kwargs: Any) -> AuditEntry | None:
        entry = super().get_object(request, *args, **kwargs)
        subjects_name([entry] if entry else [])
        return entry

    @admin.display(description="when (UTC)")
    def when(self, entry: AuditEntry) -> str:
        return date_format(entry.at, "j M Y, H:i:s")

    def what(self, entry: AuditEntry) -> str:
        return str(entry)

    def about(self, entry: AuditEntry) -> str:
        return entry.target_label or entry.target

    @admin.display(description="in")
    def inside(self, entry: AuditEntry) -> str:
        return entry.within_label or entry.within

    def who(self, entry: AuditEntry) -> str:
        return entry.actor_name

    @admin.display(description="level")
    def level_number(self, entry: AuditEntry) -> int | None:
        return entry.level

    @admin.display(description="details")
    def changes(self, entry: AuditEntry) -> str:
        return render_to_string("admin/includes/audit_details.html", {"entry": entry})
