from typing import Any

from django.core.management.base import CommandParser

from federation_portal.demo.services import demo_add, demo_member_link, demo_remove
from tenants.access.actors import Actor
from tenants.commands import TenantCommand


class Command(TenantCommand):
    help = "Adds the demo federation and prints its identifier and a member's link, or removes it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--remove", action="store_true", help="delete it with all it added")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        if options["remove"]:
            demo_remove(actor=actor)
            self.stdout.write("The demo is removed.")
        else:
            self.stdout.write(demo_add(actor=actor).identifier)
            if link := demo_member_link(actor=actor):
                self.progress(f"Sign in as a member, once, within an hour: {link}")
