from importlib import import_module

from django.apps import AppConfig


class RecoveryConfig(AppConfig):
    name = "federation_portal.recovery"

    def ready(self) -> None:
        import_module("federation_portal.recovery.receivers")
