"""The URLs of the host itself, which need no tenant. A final slash is optional."""

from django.urls import re_path

from tenants.registry import api

_ROOT = r"^tenants/rest/v1"
_TENANT = _ROOT + r"/(?P<tid>[A-Za-z0-9_-]+)"

urlpatterns = [
    re_path(rf"{_ROOT}/?\Z", api.TenantsView.as_view()),
    re_path(rf"{_ROOT}/count/?\Z", api.CountView.as_view()),
    re_path(rf"{_TENANT}/?\Z", api.TenantView.as_view()),
    re_path(rf"{_TENANT}/props/?\Z", api.PropsView.as_view()),
    re_path(rf"{_TENANT}/enabled/?\Z", api.EnabledView.as_view()),
    re_path(rf"{_TENANT}/metadata/?\Z", api.MetadataView.as_view()),
    re_path(r"^tenants/", api.UnknownPathView.as_view()),
]
