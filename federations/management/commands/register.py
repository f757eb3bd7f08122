from contextlib import suppress
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError, CommandParser

from federations.bulk.columns import plain
from federations.bulk.entities import EntityImporter
from federations.bulk.results import WARNED, RowResults, counts_of, has_written, refused_table
from federations.bulk.services import import_cancel, import_create, import_resume, import_start
from federations.management.base import feeds_finish, printable, source_given
from federations.management.progress import job_see_through, progress_shown
from federations.models import Import
from federations.selectors import federation_by_slug
from federations.services.admission_plan import Result
from tenants.access.actors import Actor
from tenants.commands import TenantCommand
from tenants.web.spreadsheets import csv_write

_PASSED_ON = ("readmit", "migrate", "all_or_nothing", "key", "encoding", "delimiter", "sheet")
_OF_AN_UPLOAD = (*_PASSED_ON, "federation", "participants", "map", "dry_run")


class Command(TenantCommand):
    help = "Registers or updates the entities or organisations in a file, and publishes them."
    options_by_field = {"mapping": "--map", "key": "--key", "federation": "--federation"}

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        columns = ", ".join(each.name for each in EntityImporter.columns if not each.internal)
        add("file", nargs="?", help=f"or URL: SAML metadata, or the columns {columns}")
        add("--federation", metavar="SLUG", help="optional for organisations")
        add("--participants", action="store_true", help="the rows are organisations")
        add("--dry-run", action="store_true", help="only say what would happen")
        add("--all-or-nothing", action="store_true", help="import nothing if a row is refused")
        add("--readmit", action="store_true", help="admit revoked entities again")
        add("--migrate", action="store_true", help="keep dates, and admit what breaks our rules")
        add("--map", action="append", default=[], metavar="COLUMN=HEADING", help="may be repeated")
        add(
            "--key",
            action="append",
            default=[],
            metavar="HEADING",
            help="rows equal in all these columns are one organisation; default: name",
        )
        add("--encoding", default="", help="default: told from the file")
        add("--delimiter", default="", help="default: told from the file")
        add("--sheet", default="", metavar="NAME", help="of a workbook that has several")
        add("--refused", type=Path, metavar="FILE", help="write the refused rows there, as CSV")
        add("--resume", metavar="ID", help="go on with a stopped or previewed import, without FILE")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        if (options["file"] is None) == (options["resume"] is None):
            raise CommandError("Give a file, or --resume with the id of an import.")
        if options["resume"] and (given := [name for name in _OF_AN_UPLOAD if options[name]]):
            option = given[0].replace("_", "-")
            raise CommandError(
                f"--resume goes on as the import was set up, and takes no --{option}."
            )
        record = (
            self.upload(actor, options)
            if options["file"]
            else self.resume(actor, options["resume"])
        )
        self.see_through(actor, record)
        if not record.row_count and record.problem:
            raise CommandError(record.problem)

        self.report(record)
        if record.federation and record.stage == Import.Stage.DONE:
            feeds_finish(self, record.federation)
        if options["refused"]:
            try:
                with options["refused"].open("wb") as file:
                    csv_write(file, *refused_table(record))
            except OSError as error:
                self.progress(f"error: {options['refused']} cannot be written: {error.strerror}.")
        counts = counts_of(record)
        if record.problem and not has_written(record):
            counts |= dict.fromkeys([Result.CREATED, Result.UPDATED], 0)
        shown = [*Result, *(["merged"] if counts["merged"] else [])]
        self.stdout.write(", ".join(f"{counts[name]} {name}" for name in shown))
        if record.stage == Import.Stage.PREVIEWED:
            self.progress(f"Nothing was changed. To go ahead: register --resume {record.uid}")
        if record.problem:
            raise CommandError(record.problem)
        if counts[Result.REFUSED]:
            raise CommandError(f"{counts[Result.REFUSED]} of {record.row_count} rows were refused.")

    def upload(self, actor: Actor, options: dict[str, Any]) -> Import:
        slug, pairs = options["federation"], [each.partition("=") for each in options["map"]]
        if not all(equals for _, equals, _ in pairs):
            raise CommandError("Write --map as COLUMN=HEADING, such as name=Title.")
        given = str(options["file"])
        with source_given(given) as source:
            return import_create(
                actor=actor,
                file_name=Path(given).name if "file" in source else "",
                kind=Import.Kind.PARTICIPANTS if options["participants"] else Import.Kind.ENTITIES,
                federation=federation_by_slug(slug) if slug else None,
                start=not options["dry_run"],
                lease_job=True,
                mapping={column: heading for column, _, heading in pairs},
                **source,
                **{name: options[name] for name in _PASSED_ON},
            )

    def resume(self, actor: Actor, uid: str) -> Import:
        record = Import.objects.filter(uid=uid).first()
        if record is None:
            raise CommandError(f"There is no import {uid!r}.")
        if record.stage == Import.Stage.PREVIEWED:
            return import_start(actor=actor, record=record, lease_job=True)
        if record.is_at_work and not record.job.is_stopped:
            import_cancel(actor=actor, record=record)  # Its command may have been killed.
        return import_resume(actor=actor, record=record, lease_job=True)

    def see_through(self, actor: Actor, record: Import) -> None:
        def label() -> str:
            record.refresh_from_db(fields=["stage", "row_count"])
            rows = f" {record.row_count:,} rows" if record.row_count else ""
            return record.get_stage_display() + rows

        again = f"To go on: register --resume {record.uid}"
        try:
            with progress_shown(self, label) as show:
                job_see_through(record.job, show)
        except KeyboardInterrupt:
            with suppress(ValidationError):  # It may just have ended.
                import_cancel(actor=actor, record=record)
            raise CommandError(f"The import was cancelled. {again}") from None
        record.refresh_from_db()
        if record.job.is_stopped and record.is_at_work:
            raise CommandError(
                f"The import's status is {record.status}. {record.job.last_error} {again}"
            )
        if record.is_at_work:
            raise CommandError(f"The import goes on as a job, after this: {record.job.last_error}")

    def report(self, record: Import) -> None:
        for column, heading in record.columns.items():
            if column not in record.mapping and plain(heading) != plain(column):
                self.progress(f"note: the column {heading!r} is read as {column}")
        for note in record.notes:
            self.progress(f"warning: {note}")
        for row in RowResults(record, Result.REFUSED, WARNED):
            place = f"{row.place} ({row.subject})" if row.subject else row.place
            for each in row.remarks:
                fix = f" Fix: {each.fix}" if each.fix else ""
                self.progress(
                    printable(f"{each.severity}: {place}, {each.column}: {each.cause}{fix}")
                )
