from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from federation_portal import processes
from federation_portal.ports import DEFAULT_PORT, Listener, listener_options_add, own_port
from federation_portal.starting import start_check


class Command(BaseCommand):
    help = "Runs the web server alone."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        listener_options_add(parser)
        parser.add_argument(
            "--processes",
            type=int,
            default=processes.WEB_PROCESSES,
            metavar="N",
            help=f"default: {processes.WEB_PROCESSES}",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if options["processes"] < 1:
            raise CommandError("--processes must be 1 or more.")
        issuer, port = start_check(), options["port"]
        listener = Listener(
            options["bind"], own_port(issuer) or DEFAULT_PORT if port is None else port
        )
        listener.free_check(may_move=False)
        processes.web(listener.port, listener.address, options["processes"])
