from typing import Any

from django.core.management.base import CommandParser

from tenants.access.actors import Actor
from tenants.access.models import Level
from tenants.access.services.required_level import required_level_set
from tenants.commands import TenantCommand


class Command(TenantCommand):
    help = "Prints the level of assurance that the tenant's gate demands, or sets it to LEVEL."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "level", nargs="?", type=int, choices=Level.values, help="1 opens the gate"
        )

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        if options["level"]:
            required_level_set(actor=actor, level=options["level"])
        self.stdout.write(str(actor.tenant.required_level))
