import signal
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from federations.export.exporter import Exporter
from federations.export.folder import ExportFolder
from federations.export.suspensions import files_suspend
from tenants.commands import arguments_check, plain_failures, ready_check, tenant_option_add
from tenants.deployment import deployment_url


class Command(BaseCommand):
    help = "Writes all tenants' public documents as files, and prints how many."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", nargs="?", type=Path, help="default: PORTAL_EXPORT_DIR")
        mode = parser.add_mutually_exclusive_group()
        mode.add_argument("--watch", action="store_true", help="go on, and follow every change")
        mode.add_argument("--suspend", metavar="ENTITY_ID", help="for when the database is away")
        parser.add_argument("--federation", metavar="SLUG", help="with --suspend")
        parser.add_argument("--reason", default="", metavar="TEXT", help="with --suspend")
        tenant_option_add(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        arguments_check(options)
        if not (root := options["folder"] or settings.PORTAL_EXPORT_DIR):
            raise CommandError("Name a folder, or set PORTAL_EXPORT_DIR.")
        if bool(options["suspend"]) != bool(options["federation"]):
            raise CommandError("--suspend and --federation go together.")
        export = ExportFolder(root.resolve())
        try:
            with plain_failures():
                if options["suspend"]:
                    self.suspend(export, options)
                else:
                    self.export(export, watch=options["watch"])
        except OSError as error:
            raise CommandError(f"{root} cannot be written: {error.strerror}.") from None

    def export(self, export: ExportFolder, *, watch: bool) -> None:
        ready_check()
        if (portal_url := deployment_url()) is None:
            raise CommandError("Run `federation-portal setup` first.")
        with export.claimed(portal_url):
            exporter = Exporter(export, portal_url)
            if not watch:
                self.stdout.write(str(exporter.run()))
                return
            # As a container's first process, we would otherwise ignore it.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            with suppress(KeyboardInterrupt):
                exporter.watch()

    def suspend(self, export: ExportFolder, options: dict[str, Any]) -> None:
        identifier, slug = options["suspend"], options["federation"]
        tid, reason = options["tenant"].lower(), options["reason"]
        if not files_suspend(export, tid=tid, slug=slug, identifier=identifier, reason=reason):
            raise CommandError(
                f"The export of {slug} has nothing about {identifier}. Identifiers must match "
                "exactly. The suspension is noted all the same."
            )
        self.stdout.write(f"{identifier} has left the export of {slug}")
        self.stderr.write(
            "The next export that reaches the database suspends it there too, if it is "
            "registered. The SAML feeds cannot be signed without the database, and keep it.",
            style_func=str,
        )
