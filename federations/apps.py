from importlib import import_module

from django.apps import AppConfig


class FederationsConfig(AppConfig):
    name = "federations"

    def ready(self) -> None:
        from federations.bulk.steps import IMPORT_JOB, import_part_step, import_step
        from federations.models import Federation
        from federations.moves.steps import MOVE_JOB, move_step
        from federations.policies.impact import IMPACT_JOB, impact_step
        from federations.publishing.refresh import RESIGN_JOB, resign_part_step, resign_step
        from federations.saml.comparison import COMPARISON_JOB, comparison_step
        from federations.services.chasing import CHASE_JOB, chase_step
        from federations.services.dead_links import LINK_CHECK_JOB, link_check_step
        from federations.services.status import TRANSITIONS
        from federations.services.status_jobs import status_step
        from tenants.access.resources import resource_kind_register
        from tenants.jobs import BULK_QUEUE
        from tenants.jobs.kinds import job_kind_register

        import_module("federations.publishing.clock")
        import_module("federations.receivers")
        import_module("federations.selfservice.organisations.receivers")
        import_module("federations.vetting_receivers")
        resource_kind_register(Federation, role_folder="federations")
        job_kind_register(RESIGN_JOB, resign_step, part_step=resign_part_step, queue=BULK_QUEUE)
        job_kind_register(IMPORT_JOB, import_step, part_step=import_part_step, queue=BULK_QUEUE)
        job_kind_register(IMPACT_JOB, impact_step, queue=BULK_QUEUE)
        job_kind_register(MOVE_JOB, move_step, queue=BULK_QUEUE)
        job_kind_register(COMPARISON_JOB, comparison_step, queue=BULK_QUEUE)
        job_kind_register(CHASE_JOB, chase_step, queue=BULK_QUEUE)
        job_kind_register(LINK_CHECK_JOB, link_check_step, queue=BULK_QUEUE)
        for transition in TRANSITIONS.values():
            job_kind_register(transition.job_kind, status_step)
