from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import transaction

from tenants.access.actors import Actor
from tenants.access.models import Action, Subject
from tenants.access.services.credentials import token_create, tokens_revoke
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import service_ensure
from tenants.commands import TenantCommand


class Command(TenantCommand):
    help = "Prints a new API token, and creates the service subject netId:NAME if need be."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument("--admin", action="store_true", help="make a tenant administrator")
        choice.add_argument("--revoke", action="store_true", help="revoke all of NAME's tokens")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        if options["revoke"]:
            self.revoke(actor, options["name"])
            return
        with transaction.atomic():
            subject = service_ensure(actor=actor, name=options["name"])
            if options["admin"]:
                role_grant(actor=actor, subject=subject, action=Action.ADMIN, record=actor.tenant)
            secret = token_create(actor=actor, subject=subject)
        self.stdout.write(secret)

    def revoke(self, actor: Actor, name: str) -> None:
        subject = Subject.objects.filter(name=name).first()
        if subject is None:
            raise CommandError(f"There is no subject {name!r}.")
        self.stdout.write(f"{tokens_revoke(actor=actor, subject=subject)} revoked")
