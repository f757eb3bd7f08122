from django.apps import AppConfig


class SigninConfig(AppConfig):
    name = "tenants.signin"
    verbose_name = "Signing in"

    def ready(self) -> None:
        from tenants.jobs import BULK_QUEUE
        from tenants.jobs.kinds import job_kind_register
        from tenants.signin import receivers  # noqa: F401
        from tenants.signin.invitations import BULK_MAIL_JOB, MAIL_JOB, invitation_mail_step

        job_kind_register(MAIL_JOB, invitation_mail_step)
        job_kind_register(BULK_MAIL_JOB, invitation_mail_step, queue=BULK_QUEUE)
