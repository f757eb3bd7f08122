"""The URLs under a tenant's issuer. Their first segments are reserved in `tenants.base_urls`."""

from django.contrib import admin
from django.urls import include, path, re_path
from django.views.generic import TemplateView
from drf_spectacular.views import SpectacularAPIView

from federations.endpoints import pages
from federations.endpoints import urls as federation_urls
from tenants.access import api as access_api
from tenants.access.assurance_api import AssuranceViewSet
from tenants.audit.api import AuditViewSet
from tenants.notices.api import NoticeViewSet
from tenants.web.api import UnknownView

urlpatterns = [
    path("", pages.tenant_page, name="tenant_page"),
    path("admin/", admin.site.urls),
    path("portal/", include("federations.selfservice.urls")),
    path("portal/", include("participants.vetting.pages.urls")),
    path("", include("participants.vetting.api.urls")),
    path("", include("participants.vetting.gate.urls")),
    path("", include("tenants.signin.urls")),
    path("", include("tenants.access.authz.urls")),
    path("", include("federations.otto.urls")),
    path("api/v1/", include("federations.api.urls")),
    path("api/v1/", include("federation_portal.control_room.api")),
    path("api/v1/", include("federation_portal.monitoring.api")),
    path("api/v1/", include("participants.api")),
    path("api/v1/", include("tenants.jobs.urls")),
    path("api/schema/", SpectacularAPIView.as_view(), name="schema"),
    path("api/docs/", TemplateView.as_view(template_name="public/api_docs.html"), name="api_docs"),
    path("api/v1/whoami/", access_api.WhoAmIView.as_view()),
    path("api/v1/assurance/", AssuranceViewSet.as_view({"get": "retrieve", "put": "update"})),
    path("api/v1/audit/", AuditViewSet.as_view({"get": "list"})),
    path("api/v1/mail/", NoticeViewSet.as_view({"get": "list"})),
    re_path(r"^api/v1/[\s\S]*/\Z", UnknownView.as_view()),
    path("federations/<slug:slug>/", include(federation_urls.slug_patterns)),
    federation_urls.hosted_pattern,
    # For a federation whose identifier is the issuer itself.
    *federation_urls.endpoint_patterns,
]
