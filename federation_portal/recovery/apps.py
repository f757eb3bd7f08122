from importlib import import_module

from django.apps import AppConfig

from federation_portal.celery import app

# The seconds between their runs.
SWEEPS = {"journal.sweep": 15, "restore.remind": 300}


class RecoveryConfig(AppConfig):
    name = "federation_portal.recovery"

    def ready(self) -> None:
        import_module("federation_portal.recovery.receivers")
        for task, seconds in SWEEPS.items():
            app.add_periodic_task(seconds, app.signature(task), name=task, expires=seconds)
