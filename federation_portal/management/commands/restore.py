from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError

from federation_portal.recovery.confirming import restore_confirm
from federation_portal.recovery.restoring import Backup, backup_restore, backup_verify
from tenants.access.models import Route
from tenants.commands import plain_failures, ready_check, tenant_option_add
from tenants.keys.holds import HOLD_MESSAGE


class Command(BaseCommand):
    help = "Restores a backup into an empty deployment, and replays the withdrawals since."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        what = parser.add_mutually_exclusive_group(required=True)
        what.add_argument("file", nargs="?", type=Path, metavar="FILE")
        what.add_argument(
            "--confirm", action="store_true", help="sign again, after a restore without its journal"
        )
        parser.add_argument(
            "--journal",
            action="append",
            default=[],
            type=Path,
            metavar="FOLDER",
            help="a PORTAL_JOURNAL_DIR of the lost deployment; give one for each host",
        )
        parser.add_argument("--dry-run", action="store_true", help="only check file and journal")
        tenant_option_add(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        path, journals = options["file"], [each.resolve() for each in options["journal"]]
        if options["confirm"]:
            if journals or options["dry_run"]:
                raise CommandError("--confirm takes no other option.")
            self.confirm()
            return
        for folder in journals:
            if not folder.is_dir():
                raise CommandError(f"--journal names {folder}, which is no folder.")
        try:
            with plain_failures(), path.open("rb") as file:
                act = self.rehearse if options["dry_run"] else self.restore
                act(backup_verify(file), journals)
        except OSError as error:
            raise CommandError(f"{error.filename or path}: {error.strerror}.") from None
        except DatabaseError as error:
            raise CommandError(f"The database refuses the backup's rows: {error}") from None

    def rehearse(self, backup: Backup, journals: Sequence[Path]) -> None:
        reading = backup.journal_read(journals)
        self.stdout.write(
            f"The backup of {_time(backup.made_at)} is whole, with {backup.row_count:,} rows."
        )
        if reading.defects:
            raise CommandError(" ".join(reading.defects))
        self.journal_tell(reading.written_at)

    def restore(self, backup: Backup, journals: Sequence[Path]) -> None:
        restore, outcome = backup_restore(backup, journals=journals, progress=self.progress)
        self.stdout.write(
            f"Restored the backup of {_time(backup.made_at)}. All sign-ins have ended."
        )
        self.journal_tell(restore.journal_written_at)
        self.stdout.write(
            f"Withdrawals since the backup: {outcome.replayed:,} replayed, "
            f"{outcome.undone_later:,} undone later."
        )
        self.notes_tell(outcome.notes)
        if restore.is_held:
            doubts = dict.fromkeys([*restore.doubts, *outcome.refusals])
            warning = "WARNING: what was withdrawn after the backup may be back."
            self.stderr.write("\n  ".join([warning, *doubts]) + f"\n{HOLD_MESSAGE}")

    def confirm(self) -> None:
        with plain_failures():
            ready_check()
            notes = restore_confirm(by=Route.COMMAND)
        self.stdout.write("The restore is confirmed, and signing resumes.")
        self.notes_tell(notes)

    def journal_tell(self, written_at: datetime | None) -> None:
        if written_at:
            self.stdout.write(
                f"The journal was last written at {_time(written_at)}, and knows of nothing later."
            )

    def notes_tell(self, notes: Sequence[str]) -> None:
        if notes:
            self.stdout.write("\n  ".join(["To look into:", *notes]))

    def progress(self, message: str) -> None:
        self.stderr.write(message, style_func=str)


def _time(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%d %H:%M:%S UTC")
