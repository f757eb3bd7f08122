from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext

from federation_portal.recovery.confirming import operator_require, restore_confirm
from tenants.access.sessions import request_actor
from tenants.models import Restore, Tenant
from tenants.registry.admin import TenantAdmin
from tenants.validation import refusal_text

admin.site.unregister(Tenant)


@admin.register(Tenant)
class RestorableTenantAdmin(TenantAdmin):
    """A restore concerns all tenants, so its page is among the deployment operator's."""

    def get_urls(self) -> list[URLPattern]:
        restore = path("restore/", self.admin_site.admin_view(self.restore_view), name="restore")
        return [restore, *super().get_urls()]

    def restore_view(self, request: HttpRequest) -> HttpResponse:
        operator_require(actor := request_actor(request))
        if request.method != "POST":
            context = {"title": gettext("The last restore"), "restore": Restore.objects.last()}
            return self.page(request, "admin/recovery/restore.html", **context)
        try:
            restore_confirm(by=actor)
            messages.success(request, gettext("The restore is confirmed, and signing resumes."))
        except ValidationError as refusal:
            messages.error(request, refusal_text(refusal))
        return redirect("admin:restore")
