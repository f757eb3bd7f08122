from collections import Counter
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.bulk.cells import column_of, row_submission
from federations.bulk.readers import COLUMNS, Row, rows_read
from federations.management.base import federation_option_add
from federations.publishing.documents import BATCH_SIZE
from federations.selectors import federation_by_slug
from federations.services.admission import entities_register
from federations.services.admission_plan import Outcome, Result
from tenants.access.actors import Actor
from tenants.commands import TenantCommand


class Command(TenantCommand):
    help = "Registers or updates the entities in a CSV or JSON file, and publishes them."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help=f"with the columns {', '.join(COLUMNS)}")
        federation_option_add(parser)
        parser.add_argument("--readmit", action="store_true", help="admit revoked entities again")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        federation = federation_by_slug(options["federation"])
        try:
            rows = rows_read(options["file"].read_bytes())
        except OSError as error:
            raise CommandError(f"{options['file']} cannot be read: {error.strerror}.") from None
        for column in sorted({column for row in rows for column in row.cells} - {*COLUMNS, ""}):
            self.progress(f"warning: the column {column[:60]!r} is unknown, and is ignored")

        outcomes = entities_register(
            actor=actor,
            federation=federation,
            submissions=map(row_submission, rows),
            readmit=options["readmit"],
        )
        counts: Counter[Result] = Counter()
        for row, outcome in zip(rows, outcomes, strict=True):
            self.report(row, outcome)
            counts[outcome.result] += 1
            if counts.total() % BATCH_SIZE == 0:
                self.progress(f"{counts.total():,} of {len(rows):,} rows")
        self.stdout.write(", ".join(f"{counts[result]} {result}" for result in Result))
        if counts[Result.REFUSED]:
            raise CommandError(f"{counts[Result.REFUSED]} of {len(rows)} rows were refused.")

    def report(self, row: Row, outcome: Outcome) -> None:
        # Only a valid identifier is repeated: the cell may hold anything, a private key too.
        identifier = outcome.proposal.identifier
        place = f"{row.place} ({identifier})" if identifier else row.place
        for finding in outcome.findings:
            column = column_of(finding.field)
            self.progress(f"{finding.severity}: {place}, {column}: {finding.message}")
