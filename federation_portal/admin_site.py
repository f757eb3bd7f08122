from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.views import LogoutView, redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, path, re_path, reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federation_portal.control_room.menu import Group, Item, menu_of
from federation_portal.control_room.views import overview_context, search_view
from federation_portal.demo.services import demo_federation, demo_remove
from federation_portal.monitoring.models import Recipient
from federations.incidents.views import incident_report_view, incident_view
from participants.vetting.pages.navigation import desk_sections
from tenants.access.assurance_page import assurance_view
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants, request_subject
from tenants.models import current_tenant


def _vetting_group(request: HttpRequest) -> Group:
    """Its pages lie outside the admin, so none is ever the current one."""
    own = Item(gettext("Your second factors"), reverse("vetting:factors"), is_current=False)
    desk = [Item(each.label, each.url, is_current=False) for each in desk_sections(request)]
    return Group(gettext("Vetting"), [own, *desk])


class PortalAdminSite(admin.AdminSite):
    site_title = "Federation Portal"
    index_title = _("Overview")
    enable_nav_sidebar = False
    empty_value_display = ""

    def __init__(self, name: str = "admin") -> None:
        super().__init__(name)
        self.disable_action("delete_selected")

    def has_permission(self, request: HttpRequest) -> bool:
        """Anyone of this tenant. Each page shows only what they are allowed."""
        return request_subject(request) is not None

    def admin_view(self, view: Callable[..., Any], cacheable: bool = False) -> Any:
        @wraps(view)
        def without_nul(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            # The admin passes parameters to queries unchecked, and PostgreSQL refuses a NUL.
            if "%00" in request.get_full_path():
                raise BadRequest("The address holds a NUL character.")
            return view(request, *args, **kwargs)

        return super().admin_view(without_nul, cacheable)

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        tenant, context = current_tenant(), super().each_context(request)
        menu = menu_of(request, context["available_apps"])
        return context | {
            "site_header": tenant.name,
            "site_url": tenant.url(),
            "menu": replace(menu, groups=[*menu.groups, _vetting_group(request)]),
        }

    def get_urls(self) -> list[URLPattern | URLResolver]:
        guard = self.admin_view
        own = [
            path("demo/remove/", guard(self.demo_remove_view), name="demo_remove"),
            path("assurance/", guard(assurance_view), name="assurance"),
            path("search/", guard(search_view), name="search"),
            path("incidents/", guard(incident_view), name="incident"),
            re_path(
                r"^incidents/(?P<uid>[0-9a-f]{24})/$",
                guard(incident_report_view),
                name="incident_report",
            ),
        ]
        # Passwords are changed on the account page, and no record links to another site.
        unused = ("password_change", "password_change_done", "view_on_site")
        stock = [url for url in super().get_urls() if getattr(url, "name", None) not in unused]
        return [*own, *stock]

    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        """Django's own form is never shown, so nothing here can bypass the second factor."""
        if self.has_permission(request):
            return redirect("admin:index")
        if request.user.is_authenticated:
            raise PermissionDenied(f"{request.user} has no access to {current_tenant()}.")
        return redirect_to_login(
            request.GET.get("next") or reverse("admin:index"), reverse("account_login")
        )

    def logout(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return LogoutView.as_view(next_page=reverse("tenant_page"))(request)

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> Any:
        return redirect("admin:index")

    def index(self, request: HttpRequest, extra_context: Any = None) -> TemplateResponse:
        is_admin = request_grants(request).cover_tenant(Action.ADMIN)
        failures = list(Recipient.objects.values_list("failure", flat=True)) if is_admin else []
        context = {
            "title": self.index_title,
            "may_remove_demo": is_admin and demo_federation(),
            "lacks_recipient": is_admin and not failures,
            "recipient_fails": any(failures),
        }
        return TemplateResponse(
            request,
            "admin/index.html",
            self.each_context(request) | context | overview_context(request),
        )

    def demo_remove_view(self, request: HttpRequest) -> HttpResponse:
        if not request_grants(request).cover_tenant(Action.ADMIN):
            raise PermissionDenied
        federation = demo_federation()
        if federation is None:
            raise Http404("This tenant has no demo.")
        if request.method == "POST":
            demo_remove(actor=request_actor(request))
            messages.success(request, gettext("The demo is removed."))
            return redirect("admin:index")
        context = {"title": gettext("Remove the demo"), "federation": federation}
        return TemplateResponse(
            request, "admin/demo_remove.html", self.each_context(request) | context
        )
