from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.management.base import federation_option_add, file_text, job_finish
from federations.models import Federation
from federations.rollovers import services
from federations.rollovers.selectors import steps_of
from federations.selectors import federation_by_slug
from tenants.access.actors import Actor
from tenants.commands import TenantCommand
from tenants.jobs.models import Job
from tenants.keys.models import Algorithm

_STEPS = ("start", "import", "switch", "retire", "compromise")


class Command(TenantCommand):
    help = "Takes a step of a key rollover, and prints each key with its next step."
    options_by_field = {"kid": "--kid", "keys": "--file", "label": "--hsm-label"}

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("step", nargs="?", choices=_STEPS)
        federation_option_add(parser)
        parser.add_argument("--kid", default="", help="the key to retire, revoke or import")
        parser.add_argument("--algorithm", default="", choices=Algorithm.values)
        parser.add_argument("--hsm", action="store_true", default=None, help="start: make it there")
        parser.add_argument(
            "--unattended", action="store_true", help="start: a worker does the rest"
        )
        parser.add_argument("--file", help="import: a private JWK Set, or one key in PEM")
        parser.add_argument("--hsm-label", help="import: a key that the HSM holds")
        parser.add_argument(
            "--early", action="store_true", help="switch, retire: before it is safe"
        )
        parser.add_argument("--reason", default="", metavar="TEXT", help="kept in the audit log")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        federation = federation_by_slug(options["federation"])
        if isinstance(outcome := _step_take(actor, federation, options), Job):
            job_finish(self, outcome)
        for step in steps_of(federation):
            when = f"from {step.safe_at:%Y-%m-%d %H:%M:%S} UTC" if step.safe_at else "waits:"
            note = " ".join([step.verb, when, *step.obstacles]) if step.verb else ""
            self.stdout.write(
                f"{step.key.status:<8} {step.key.kid} {step.key.algorithm} {note}".rstrip()
            )


def _step_take(actor: Actor, federation: Federation, options: dict[str, Any]) -> object:
    common: dict[str, Any] = {"actor": actor, "federation": federation}
    kid, algorithm = options["kid"], options["algorithm"]
    match options["step"]:
        case "start":
            choices = {"in_hsm": options["hsm"], "unattended": options["unattended"]}
            return services.rollover_start(**common, algorithm=algorithm, **choices)
        case "import" if options["file"]:
            return services.keys_import(**common, text=file_text(options["file"]), kid=kid)
        case "import" if options["hsm_label"] and algorithm:
            return services.hsm_key_import(
                **common, label=options["hsm_label"], algorithm=algorithm, kid=kid
            )
        case "import":
            raise CommandError("Give --file, or --hsm-label with --algorithm.")
        case "switch":
            return services.rollover_switch(**common, early=options["early"], lease_job=True)
        case "retire":
            services.key_retire(**common, kid=kid, early=options["early"])
        case "compromise":
            return services.key_compromise(
                **common, kid=kid, reason=options["reason"], lease_job=True
            )
    return None
