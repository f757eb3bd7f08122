from argparse import BooleanOptionalAction
from typing import Any

from django.core.management.base import CommandError, CommandParser

from entities.openid.rules import CONSTRAINTS, POLICY, Rules, rules_advice
from federations.management.base import file_json, job_finish
from federations.models import Federation
from federations.policies.services import rules_fit_check, rules_parse, rules_set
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
        "metadata_policy": "--policy",
        "constraints": "--constraints",
        "rollover_days": "--rollover-days",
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
            "--policy", metavar="FILE", help="a metadata_policy object; {} for none"
        )
        parser.add_argument("--constraints", metavar="FILE", help="a constraints object")
        parser.add_argument("--rollover-days", type=int, metavar="N", help="0 for no schedule")
        parser.add_argument(
            "--lenient",
            dest="reads_old_forms",
            action=BooleanOptionalAction,
            help="whether older drafts' forms resolve",
        )
        parser.add_argument(
            "--four-eyes", action=BooleanOptionalAction, help="whether changes need a second person"
        )

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        fields = {name: options[name] for name in EDITABLE_FIELDS if options.get(name) is not None}
        if fields.get("rollover_days") == 0:
            fields["rollover_days"] = None
        federation = Federation.objects.filter(slug=options["slug"]).first()
        rules = _rules_given(federation, options)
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
        if rules is not None:
            for finding in rules_advice(rules):
                self.progress(finding.message)
            if job := rules_set(actor=actor, owner=federation, rules=rules, lease_job=True).job:
                job_finish(self, job)
        self.stdout.write(federation.identifier)


def _rules_given(federation: Federation | None, options: dict[str, Any]) -> Rules | None:
    """They are checked first, so that a refusal leaves all else unchanged too."""
    files = {POLICY: options["policy"], CONSTRAINTS: options["constraints"]}
    given = {claim: _claim_in(file_json(name), claim) for claim, name in files.items() if name}
    if not given:
        return None
    rules = rules_parse((federation.rules if federation else {}) | given)
    if federation:
        rules_fit_check(federation, rules)
    return rules


def _claim_in(value: dict[str, Any], claim: str) -> Any:
    """The file may hold the object under its claim's name."""
    return value[claim] if value.keys() == {claim} else value


def _fixed_options_check(federation: Federation, options: dict[str, Any]) -> None:
    if options["entity_id"] not in (None, federation.identifier):
        raise CommandError(
            f"{federation.slug} is published as {federation.identifier}, which never changes."
        )
    algorithm = federation.key_ring.keys.get(signs=True).algorithm
    if options["algorithm"] not in (None, algorithm):
        raise CommandError(
            f"{federation.slug} signs with {algorithm}. The keys command can change that."
        )
