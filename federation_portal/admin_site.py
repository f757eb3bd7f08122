from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.views import LogoutView, redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, path, reverse

from federation_portal.demo.services import demo_federation, demo_remove
from federations.models import ChangeRequest
from federations.selectors import change_requests_readable, federations_granted, registration_counts
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants, request_subject
from tenants.audit.selectors import entries_readable, subjects_name
from tenants.models import current_tenant
from tenants.web.admin import role_links

RECENT_CHANGES = 8

# The menu follows the operator's work, not the packages.
MENU = (
    "Federation",
    "Entity",
    "Participant",
    "ChangeRequest",
    "Waiver",
    "BarredKey",
    "Import",
    "Schema",
    "Metadata",
    "Subject",
    "Invitation",
    "Group",
    "Token",
    "IdentityProvider",
    "AuditEntry",
    "Notice",
    "Job",
    "Tenant",
)


class PortalAdminSite(admin.AdminSite):
    site_title = "Federation Portal"
    index_title = "Overview"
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
        tenant = current_tenant()
        return super().each_context(request) | {
            "site_header": tenant.name,
            "site_url": tenant.url(),
        }

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        apps = super().get_app_list(request, app_label)
        models = {model["object_name"]: model for app in apps for model in app["models"]}
        return [{"models": [models[name] for name in MENU if name in models]}]

    def get_urls(self) -> list[URLPattern | URLResolver]:
        remove = path("demo/remove/", self.admin_view(self.demo_remove_view), name="demo_remove")
        # Passwords are changed on the account page, and no record links to another site.
        unused = ("password_change", "password_change_done", "view_on_site")
        stock = [url for url in super().get_urls() if getattr(url, "name", None) not in unused]
        return [remove, *stock]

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
        grants = request_grants(request)
        federations = federations_granted(grants, Action.READ).select_related("base_url")
        counts = registration_counts(federations)
        entries = entries_readable(request_actor(request), grants)
        changes = list(entries.exclude(action__startswith="sign_in")[:RECENT_CHANGES])
        subjects_name(changes)
        context = {
            "federations": [(each, counts[each.pk]) for each in federations.order_by("name")],
            "waiting": change_requests_readable(grants).filter(ChangeRequest.OPEN).count(),
            "may_create": grants.cover_tenant(Action.WRITE),
            "may_remove_demo": grants.cover_tenant(Action.ADMIN) and demo_federation(),
            "entries": changes,
            **role_links(request, current_tenant()),
        }
        return super().index(request, context)

    def demo_remove_view(self, request: HttpRequest) -> HttpResponse:
        if not request_grants(request).cover_tenant(Action.ADMIN):
            raise PermissionDenied
        federation = demo_federation()
        if federation is None:
            raise Http404("This tenant has no demo.")
        if request.method == "POST":
            demo_remove(actor=request_actor(request))
            messages.success(request, "The demo is removed.")
            return redirect("admin:index")
        context = {"title": "Remove the demo", "federation": federation}
        return TemplateResponse(
            request, "admin/demo_remove.html", self.each_context(request) | context
        )
