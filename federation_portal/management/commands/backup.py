from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from federation_portal.recovery.backups import backup_write
from tenants.commands import plain_failures, tenant_option_add


class Command(BaseCommand):
    help = "Writes all tenants' data to one encrypted file, while the portal runs."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        tenant_option_add(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        path: Path = options["file"].resolve()
        try:
            with plain_failures():
                backup_write(path)
        except OSError as error:
            raise CommandError(f"The backup to {path} failed: {error.strerror}.") from None
        self.stdout.write(str(path))
        self.stderr.write(
            "To restore it, you also need the master key, which it does not hold, and the journal "
            f"in {settings.PORTAL_JOURNAL_DIR} as it is by then.",
            style_func=str,
        )
