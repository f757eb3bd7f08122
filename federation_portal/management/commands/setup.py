from typing import Any

from django.core.management.base import BaseCommand, CommandParser
from django_scopes import scope

from federation_portal.first_run import first_sign_in
from federation_portal.ports import DEFAULT_PORT
from federation_portal.starting import deployment_set_up
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.commands import plain_failures, tenant_option_add
from tenants.models import Tenant


class Command(BaseCommand):
    help = "Migrates, and creates the first tenant, for processes that start separately."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        tenant_option_add(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        with plain_failures():
            deployment_set_up(port=DEFAULT_PORT)
            self.stdout.write("The database is up to date.")
            # The registry may have deleted the first tenant.
            for tenant in Tenant.objects.filter(tid=options["tenant"].lower()):
                with scope(tenant=tenant):
                    actor = Actor.system(tenant, Route.COMMAND)
                    self.stdout.write(f"Sign in: {first_sign_in(actor)}")
