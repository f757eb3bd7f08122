from django.apps import AppConfig
from django.utils.translation import gettext

from tenants.doors.translation import translator_set


class TenantsConfig(AppConfig):
    name = "tenants"

    def ready(self) -> None:
        translator_set(gettext)
