from importlib import import_module

from django.apps import AppConfig


class FederationsConfig(AppConfig):
    name = "federations"

    def ready(self) -> None:
        from federations.models import Federation
        from federations.publishing.refresh import RESIGN_JOB, resign_step
        from federations.services.status import TRANSITIONS
        from federations.services.status_jobs import status_step
        from tenants.access.resources import resource_kind_register
        from tenants.jobs.runner import job_kind_register

        import_module("federations.receivers")
        resource_kind_register(Federation, role_folder="federations")
        job_kind_register(RESIGN_JOB, resign_step)
        for transition in TRANSITIONS.values():
            job_kind_register(transition.job_kind, status_step)
