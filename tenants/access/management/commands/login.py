from argparse import BooleanOptionalAction
from typing import Any

from django.core.management.base import CommandParser
from django.db import transaction

from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of
from tenants.access.services.credentials import sign_in_link_create
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import operator_appoint, person_ensure
from tenants.commands import TenantCommand
from tenants.signin.accounts import factors_reset


class Command(TenantCommand):
    help = "Prints a one-time sign-in link, and creates the account if need be."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--admin", action="store_true", help="make a tenant administrator")
        parser.add_argument(
            "--operator",
            action=BooleanOptionalAction,
            help="appoint or dismiss a deployment operator",
        )
        parser.add_argument(
            "--reset-factors", action="store_true", help="remove second factors that were lost"
        )

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        with transaction.atomic():
            subject = person_ensure(actor=actor, email=options["email"])
            if options["admin"]:
                role_grant(actor=actor, subject=subject, action=Action.ADMIN, record=actor.tenant)
            if options["operator"] is not None:
                operator_appoint(actor=actor, subject=subject, appointed=options["operator"])
            if options["reset_factors"] and subject.account:
                removed = factors_reset(actor=actor, account=subject.account)
                self.progress(f"Second factors removed: {removed}.")
            link = sign_in_link_create(actor=actor, subject=subject)
        if not grants_of(Actor(actor.tenant, actor.route, subject)).actions:
            self.progress(f"{subject} has no rights in this tenant. --admin gives them all.")
        self.stdout.write(link)
