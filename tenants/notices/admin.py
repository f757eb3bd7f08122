from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.notices.models import Notice
from tenants.notices.selectors import notices_readable, recently_failed
from tenants.web.admin import ScopedAdmin


class FailureFilter(admin.SimpleListFilter):
    title = _("failure")
    parameter_name = "failed"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("week", gettext("Refused in the last 7 days"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Notice]) -> QuerySet[Notice]:
        return recently_failed(queryset) if self.value() else queryset


@admin.register(Notice)
class NoticeAdmin(ScopedAdmin[Notice]):
    list_display = ["title", "about_label", "recipients", "status", "created_at"]
    list_filter = [FailureFilter]
    search_fields = ["title", "about_label", "=about"]
    ordering = ["-pk"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Notice]:
        return notices_readable(request_actor(request), request_grants(request)).order_by("-pk")

    def has_view_permission(self, request: HttpRequest, obj: Notice | None = None) -> bool:
        return request_grants(request).hold_anywhere(Action.WRITE)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        notice = self.record_or_404(request, object_id)
        return self.page(request, "admin/notice.html", title=notice.title, notice=notice)

    @admin.display(description=_("to"))
    def recipients(self, notice: Notice) -> str:
        return ", ".join(delivery.address for delivery in notice.deliveries.all())

    @admin.display(description=_("status"))
    def status(self, notice: Notice) -> str:
        return format_html('<span class="badge {}">{}</span>', notice.state, notice.state.label)
