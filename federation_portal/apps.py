from importlib import import_module

from django.apps import AppConfig
from django.contrib import admin
from django.contrib.admin import apps as admin_apps


class PortalConfig(AppConfig):
    name = "federation_portal"
    default = True

    def ready(self) -> None:
        # Every process sends its tasks through this application.
        import_module("federation_portal.celery")


class PortalAdminConfig(admin_apps.AdminConfig):
    default = False
    default_site = "federation_portal.admin_site.PortalAdminSite"

    def ready(self) -> None:
        super().ready()
        # Django's groups and model permissions grant nothing here.
        admin.site.unregister(self.apps.get_model("auth", "Group"))
