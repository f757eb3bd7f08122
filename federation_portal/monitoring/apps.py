from importlib import import_module

from django.apps import AppConfig


class MonitoringConfig(AppConfig):
    name = "federation_portal.monitoring"

    def ready(self) -> None:
        import_module("federation_portal.monitoring.receivers")
