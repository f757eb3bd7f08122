from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.management.base import federation_option_add, file_text, saml_finish
from federations.models import Federation
from federations.saml import keys
from federations.saml.selectors import edition_of, feeds_with_editions, query_url
from federations.saml.services import saml_settings_set
from federations.selectors import federation_by_slug
from tenants.access.actors import Actor
from tenants.commands import TenantCommand
from tenants.keys.signing import certificate_of

_SETTINGS = ("registration_authority", "validity_days", "cache_hours")
_STEPS_BY_OPTION = {
    "hsm": ["start"],
    "key": ["import"],
    "hsm_label": ["import"],
    "certificate": ["import"],
    "kid": ["retire"],
    "early": ["switch", "retire"],
}


class Command(TenantCommand):
    help = "Changes SAML settings or takes a step of a rollover, and prints the feeds and keys."
    options_by_field = {
        **{
            name: f"--{name.replace('_', '-')}"
            for name in (*_SETTINGS, "certificate", "kid", "hsm_label")
        },
        "policy_urls": "--policy",
        "private_key": "--key",
    }

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("step", nargs="?", choices=("start", "import", "switch", "retire"))
        federation_option_add(parser)
        add("--registration-authority", metavar="URI")
        add("--policy", action="append", metavar="LANGUAGE=URL", help="may be repeated")
        add("--validity-days", type=int)
        add("--cache-hours", type=int)
        add("--hsm", action="store_true", default=None, help="start: make the key there")
        add("--key", metavar="FILE", help="import: an RSA key in PEM")
        add("--hsm-label", default="", help="import: a key that the HSM holds")
        add("--certificate", metavar="FILE", help="import: the one that consumers have pinned")
        add("--kid", default="", help="retire: the key")
        add("--early", action="store_true", help="switch, retire: before it is safe")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        federation = federation_by_slug(options["federation"])
        fields = {name: options[name] for name in _SETTINGS if options[name] is not None}
        if options["policy"]:
            fields["policy_urls"] = dict(each.partition("=")[::2] for each in options["policy"])
        _step_take(actor, federation, options)
        if fields:
            saml_settings_set(actor=actor, federation=federation, **fields)
        if fields or options["step"]:
            saml_finish(self, federation)

        for feed in feeds_with_editions().filter(federation=federation):
            edition = edition_of(feed)
            self.stdout.write(
                f"feed     {feed.url} {f'{edition.count} entities' if edition else 'not in use'}"
            )
        self.stdout.write(f"mdq      {query_url(federation)}")
        for key in keys.saml_keys_of(federation):
            safe = (
                f" safe from {key.safe_at:%Y-%m-%d %H:%M} UTC"
                if key.safe_at and not key.retired_at
                else ""
            )
            self.stdout.write(f"{key.status:<8} {key.kid} {certificate_of(key)}{safe}")


def _step_take(actor: Actor, federation: Federation, options: dict[str, Any]) -> None:
    for name, steps in _STEPS_BY_OPTION.items():
        if options[name] and options["step"] not in steps:
            raise CommandError(f"--{name.replace('_', '-')} goes with {' or '.join(steps)}.")
    common: dict[str, Any] = {"actor": actor, "federation": federation}
    match options["step"]:
        case "start":
            keys.certificate_rollover_start(**common, in_hsm=options["hsm"])
        case "import" if options["certificate"] and bool(options["key"]) != bool(
            options["hsm_label"]
        ):
            keys.certificate_import(
                **common,
                certificate=file_text(options["certificate"]),
                private_key=file_text(options["key"]) if options["key"] else "",
                hsm_label=options["hsm_label"],
            )
        case "import":
            raise CommandError("Give --certificate, with either --key or --hsm-label.")
        case "switch":
            keys.certificate_switch(**common, early=options["early"])
        case "retire":
            keys.certificate_retire(**common, kid=options["kid"], early=options["early"])
