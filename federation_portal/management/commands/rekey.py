from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandParser

from federation_portal.rekeying import secrets_reseal
from tenants.commands import plain_failures, ready_check, tenant_option_add
from tenants.keys.vault import master_key_replace


class Command(BaseCommand):
    help = "Encrypts all tenants' secrets anew with the master key, and prints how many."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--new", action="store_true", help="first replace the file master.key")
        tenant_option_add(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        with plain_failures():
            ready_check()
            if options["new"]:
                master_key_replace()
            self.stdout.write(str(secrets_reseal()))
        if options["new"]:
            self.stderr.write(
                f"Keep a copy of {settings.PORTAL_MASTER_KEY_FILE}, and restart the portal. Once "
                f"this command prints 0, move {settings.PORTAL_FORMER_MASTER_KEYS_FILE} to where "
                "your older backups are.",
                style_func=str,
            )
