from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from federation_portal.processes import WORKERS_BY_QUEUE
from federation_portal.starting import start_check
from federation_portal.supervisor import Child, supervise


class Command(BaseCommand):
    help = "Runs a worker alone: a process for each queue, or for one."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--queue", choices=WORKERS_BY_QUEUE, help="default: both")

    def handle(self, *args: Any, **options: Any) -> None:
        start_check()
        if queue := options["queue"]:
            WORKERS_BY_QUEUE[queue]()
        else:
            supervise([Child(role.__name__) for role in WORKERS_BY_QUEUE.values()])
