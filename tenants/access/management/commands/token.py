from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import transaction

from tenants.access.actors import Actor
from tenants.access.models import Action, StepupRole, Subject
from tenants.access.services.credentials import MAX_TOKEN_DAYS, token_create, tokens_revoke
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import service_ensure
from tenants.commands import TenantCommand
from tenants.registry.tokens import registry_token_generate

# The tokens of the deployment, by their option, and where each one's hash goes.
_SETTINGS = {"registry": "PORTAL_TENANTS_TOKEN_SHA256", "metrics": "PORTAL_METRICS_TOKEN_SHA256"}


class Command(TenantCommand):
    help = "Prints a new API token, and creates the service subject netId:NAME if need be."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", nargs="?")
        parser.add_argument("--days", type=int, help="let it expire after this many days")
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument(
            "--stepup-role",
            choices=StepupRole.values,
            default="",
            help="for an application of the Stepup API",
        )
        choice.add_argument("--admin", action="store_true", help="make a tenant administrator")
        choice.add_argument("--revoke", action="store_true", help="revoke all of NAME's tokens")
        choice.add_argument(
            "--registry", action="store_true", help="print a tenants registry token, then its hash"
        )
        choice.add_argument(
            "--metrics", action="store_true", help="print a token for /metrics, then its hash"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        setting = next((_SETTINGS[each] for each in _SETTINGS if options[each]), None)
        if bool(setting) == bool(options["name"]):
            raise CommandError("Give either a NAME or --registry, or else --metrics.")
        if options["days"] is not None and (setting or not 0 < options["days"] <= MAX_TOKEN_DAYS):
            raise CommandError(
                f"--days is from 1 to {MAX_TOKEN_DAYS}, and only for a service's token."
            )
        if setting:
            self.stdout.write("\n".join(registry_token_generate()))
            self.progress(f"Set {setting} to the hash, and restart the portal.")
        else:
            super().handle(*args, **options)

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        if options["revoke"]:
            self.revoke(actor, options["name"])
            return
        with transaction.atomic():
            subject = service_ensure(actor=actor, name=options["name"])
            if options["admin"]:
                role_grant(actor=actor, subject=subject, action=Action.ADMIN, record=actor.tenant)
            secret = token_create(
                actor=actor,
                subject=subject,
                days=options["days"],
                stepup_role=options["stepup_role"],
            )
        self.stdout.write(secret)

    def revoke(self, actor: Actor, name: str) -> None:
        subject = Subject.objects.filter(name=name).first()
        if subject is None:
            raise CommandError(f"There is no subject {name!r}.")
        self.stdout.write(f"{tokens_revoke(actor=actor, tokens=subject.tokens.all())} revoked")
