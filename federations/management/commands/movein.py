from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.management.base import federation_option_add, file_json, printable
from federations.management.progress import job_see_through, progress_shown
from federations.models import Move, MoveRow
from federations.moves.services import anchor_keys, move_counts, move_preview, move_start
from federations.selectors import federation_by_slug
from tenants.access.actors import Actor
from tenants.commands import TenantCommand
from tenants.jobs.models import Job


class Command(TenantCommand):
    help = "Imports an existing anchor's subordinates, and compares its statements with ours."
    options_by_field = {"source": "ANCHOR", "pinned_keys": "--keys"}

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("anchor", help="its entity identifier")
        federation_option_add(parser)
        parser.add_argument(
            "--keys", metavar="FILE", help="its public JWK Set, to check it against"
        )
        parser.add_argument("--dry-run", action="store_true", help="only preview and compare")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        move = move_preview(
            actor=actor,
            federation=federation_by_slug(options["federation"]),
            source=options["anchor"],
            pinned_keys=file_json(options["keys"]) if options["keys"] else None,
            lease_job=True,
        )
        self._finish(move, "Reading")
        for key in anchor_keys(move):
            self.progress(f"The old anchor has the key {key.fingerprint}")
        if not options["dry_run"]:
            self._finish(move_start(actor=actor, move=move, lease_job=True), "Importing")
        self._report(move)

    def _finish(self, move: Move, label: str) -> None:
        with progress_shown(self, lambda: label) as show:
            job_see_through(move.job, show)
        move.refresh_from_db()
        if move.problem or move.job.status != Job.Status.DONE:
            raise CommandError(
                printable(move.problem or move.job.last_error or "It was cancelled.")
            )

    def _report(self, move: Move) -> None:
        for finding in move.findings:
            self.progress(printable(f"{move.source}: {finding['message']}"))
        for row in move.rows.defer("statement", "configuration").order_by("pk").iterator():
            for finding in row.findings:
                self.progress(
                    printable(f"{row.subject}: {finding['severity']}: {finding['message']}")
                )
            if row.comparison == MoveRow.Comparison.DIFFERS:
                self.progress(
                    printable(
                        f"{row.subject}: differs in {', '.join(sorted(row.theirs | row.ours))}"
                    )
                )
        counts = move_counts(move)
        del counts["result"][MoveRow.Result.UNREAD]
        for column in ("result", "comparison"):
            self.stdout.write(
                ", ".join(f"{count} {name}" for name, count in counts[column].items())
            )
        if refused := counts["result"][MoveRow.Result.REFUSED]:
            raise CommandError(f"{refused} of the subordinates were refused.")
