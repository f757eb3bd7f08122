from typing import Any

from django.core.management.base import CommandParser

from federations.management.base import federation_option_add, job_finish, saml_finish
from federations.saml.services import feeds_rebuild_request
from federations.selectors import federation_by_slug
from federations.services.federations import federation_refresh
from tenants.access.actors import Actor
from tenants.commands import TenantCommand


class Command(TenantCommand):
    help = "Signs everything that a federation publishes anew, and returns when that is done."

    def add_arguments(self, parser: CommandParser) -> None:
        federation_option_add(parser)
        parser.add_argument("--feeds-only", action="store_true", help="just the SAML aggregates")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        federation = federation_by_slug(options["federation"])
        if options["feeds_only"]:
            count = feeds_rebuild_request(actor=actor, federation=federation)
            saml_finish(self, federation)
            self.stdout.write(f"Signed {count} SAML feeds of {federation.slug}")
            return
        job = federation_refresh(actor=actor, federation=federation, lease_job=True)
        job_finish(self, job)
        saml_finish(self, federation)
        self.stdout.write(
            f"Signed the configuration and {job.done} statements of {federation.slug}"
        )
