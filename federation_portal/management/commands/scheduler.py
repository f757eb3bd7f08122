from typing import Any

from django.core.management.base import BaseCommand

from federation_portal import processes
from federation_portal.starting import start_check


class Command(BaseCommand):
    help = "Runs the scheduler alone. One is enough, and a second does no harm."
    requires_system_checks = []

    def handle(self, *args: Any, **options: Any) -> None:
        start_check()
        processes.scheduler()
