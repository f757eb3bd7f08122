from argparse import BooleanOptionalAction
from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.management.base import job_finish
from federations.models import Federation
from federations.services.federations import EDITABLE_FIELDS, federation_create, federation_update
from tenants.access.actors import Actor
from tenants.commands import TenantCommand
from tenants.keys.models import Algorithm


class Command(TenantCommand):
    help = "Creates or updates a federation, and prints its identifier."

    options_by_field = {
        "identifier": "--entity-id",
        "lifetime_seconds": "--lifetime",
        "name": "--name",
        "contacts": "--contact",
        "logo_url": "--logo-url",
        "policy_url": "--policy-url",
    }

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("--entity-id", metavar="URL", help="default: ISSUER/federations/SLUG")
        parser.add_argument("--algorithm", choices=Algorithm.values, help="default: ES256")
        parser.add_argument(
            "--lifetime",
            dest="lifetime_seconds",
            type=int,
            metavar="SECONDS",
            help="default: 86400",
        )
        parser.add_argument("--name", help="default: the slug")
        parser.add_argument("--contact", dest="contacts", action="append", help="may be repeated")
        parser.add_argument("--logo-url", metavar="URL")
        parser.add_argument("--policy-url", metavar="URL")
        parser.add_argument(
            "--four-eyes", action=BooleanOptionalAction, help="whether changes need a second person"
        )

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        fields = {name: options[name] for name in EDITABLE_FIELDS if options.get(name) is not None}
        federation = Federation.objects.filter(slug=options["slug"]).first()
        if federation is None:
            federation = federation_create(
                actor=actor,
                slug=options["slug"],
                identifier=options["entity_id"],
                algorithm=Algorithm(options["algorithm"] or Algorithm.ES256),
                **fields,
            )
        else:
            _fixed_options_check(federation, options)
            update = federation_update(actor=actor, federation=federation, lease_job=True, **fields)
            if update.job:
                job_finish(self, update.job)
        self.stdout.write(federation.identifier)


def _fixed_options_check(federation: Federation, options: dict[str, Any]) -> None:
    if options["entity_id"] not in (None, federation.identifier):
        raise CommandError(
            f"{federation.slug} is published as {federation.identifier}, which never changes."
        )
    algorithm = federation.key_ring.keys.get(signs=True).algorithm
    if options["algorithm"] not in (None, algorithm):
        raise CommandError(f"{federation.slug} signs with {algorithm}, which its key fixes.")
