from importlib import import_module

from django.apps import AppConfig, apps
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
        # These know no tenants, and obey Django's model permissions, which grant nothing here.
        for label in ("auth", "account", "mfa"):
            models = apps.get_app_config(label).get_models()
            admin.site.unregister([model for model in models if admin.site.is_registered(model)])
