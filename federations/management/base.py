import json
import shutil
import tempfile
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.management.progress import job_see_through, progress_shown
from federations.models import Federation, Registration
from federations.saml.feeds import feeds_catch_up
from federations.saml.refresh import due_entries_refresh
from federations.saml.setup import saml_settings_of
from federations.selectors import federation_by_slug
from federations.selectors.registrations import registrations_by_identifier
from federations.services.status import StatusService
from federations.upstreams.sifting import upstreams_sift
from tenants.access.actors import Actor
from tenants.commands import TenantCommand
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.jobs.models import Job

MAX_FILE_BYTES = 1_000_000


def federation_option_add(parser: CommandParser) -> None:
    parser.add_argument("--federation", required=True, metavar="SLUG")


def job_finish(command: TenantCommand, job: Job) -> None:
    """Run a leased job here, so that the command needs no worker and returns when it is done."""
    with progress_shown(command, lambda: "Signing") as show:
        job_see_through(job, show)
    command.progress(f"Signed {job.done:,} of {job.total:,}")
    if job.status != Job.Status.DONE:
        cause = job.last_error or "It was cancelled."
        raise CommandError(f"Signing has not finished, and goes on as a job. {cause}")


def feeds_finish(command: TenantCommand, federation: Federation) -> bool:
    """Build the SAML feeds that are behind, so that no worker is needed. False if one failed."""
    troubled = feeds_catch_up(federation)
    for feed in troubled:
        for entity_id, cause in feed.left_out.items():
            command.progress(printable(f"warning: {entity_id} is left out of {feed.url}: {cause}"))
        if feed.held_for:
            count = len(feed.held_for)
            command.progress(
                f"warning: {feed.url} would lose {count:,} entities, and waits for you."
            )
        if feed.failure:
            command.progress(f"warning: {feed.url} could not be built: {feed.failure}")
    return not any(feed.failure for feed in troubled)


def saml_finish(command: TenantCommand, federation: Federation) -> None:
    """Sign the entries that are due, and then build the feeds."""
    if saml_settings_of(federation) is None:
        return
    while upstreams_sift(federation) or due_entries_refresh(federation):
        pass
    if not feeds_finish(command, federation):
        raise CommandError("A SAML feed could not be built, and its last edition is still served.")


@contextmanager
def source_given(name: str) -> Iterator[dict[str, Any]]:
    """A service's `url`, or its `file`, open and seekable."""
    if name.startswith(("https://", "http://")):
        yield {"url": name}
        return
    try:
        file = Path(name).open("rb")  # noqa: SIM115
    except OSError as error:
        raise CommandError(f"{name} cannot be read: {error.strerror}.") from None
    with file, tempfile.TemporaryFile() as copy:
        if not file.seekable():  # A pipe.
            shutil.copyfileobj(file, copy)
        yield {"file": file if file.seekable() else copy}


class StatusCommand(TenantCommand):
    status: Registration.Status

    @property
    @abstractmethod
    def service(self) -> StatusService: ...

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("entity_id")
        federation_option_add(parser)
        parser.add_argument("--reason", default="", metavar="TEXT", help="kept in the audit log")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        federation = federation_by_slug(options["federation"])
        registrations = registrations_by_identifier(federation, options["entity_id"])
        changed = self.service(
            actor=actor,
            federation=federation,
            registrations=registrations,
            reason=options["reason"],
        )
        when = "is now" if changed else "was already"
        self.stdout.write(f"{options['entity_id']} {when} {self.status} in {federation.slug}")
        feeds_finish(self, federation)


def file_text(name: str) -> str:
    try:
        with Path(name).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise CommandError(f"{name} is larger than {MAX_FILE_BYTES:,} bytes.")
        return content.decode(json.detect_encoding(content))
    except OSError as error:
        raise CommandError(f"{name} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise CommandError(f"{name} is not in UTF-8.") from None


def file_json(name: str) -> dict[str, Any]:
    try:
        value = json_read(file_text(name))
    except BadInput as error:
        raise CommandError(f"{name}: {error}") from None
    if not isinstance(value, dict):
        raise CommandError(f"{name} must hold a JSON object.")
    return value


def printable(line: str) -> str:
    """What other hosts have said must not drive the terminal."""
    if line.isprintable():
        return line
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in line)
