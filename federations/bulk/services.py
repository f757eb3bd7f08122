"""Uploading, starting, stopping and discarding an import. Its job does the rest."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from typing import IO, Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from federations.bulk.kinds import IMPORTERS
from federations.bulk.results import has_written
from federations.bulk.selectors import import_right_require
from federations.bulk.steps import IMPORT_JOB, batches_discard, checks_queue
from federations.bulk.tables import MAX_FILE_BYTES
from federations.models import Federation, Import
from federations.saml.sources import source_opened
from federations.services.four_eyes import four_eyes_off_require
from tenants.access.actors import Actor
from tenants.access.rules import grants_of
from tenants.audit.services import audit_record
from tenants.jobs.models import Job
from tenants.jobs.services import job_create, job_restart, job_stop
from tenants.limits.callers import fetch_count
from tenants.uploads.sealed_files import file_delete, file_store
from tenants.validation import CONFLICT, fields_assign, is_line

OPTIONS = (
    "readmit",
    "migrate",
    "all_or_nothing",
    "mapping",
    "key",
    "encoding",
    "delimiter",
    "sheet",
)
# Its rows may name people, so they are not kept for good. The audit log has its counts.
KEPT_FOR = timedelta(days=30)
TOO_LARGE = f"The file is larger than {MAX_FILE_BYTES:,} bytes. Split it, and import each part."

Stage = Import.Stage


def import_create(
    *,
    actor: Actor,
    file: IO[bytes] | None = None,
    file_name: str = "",
    url: str = "",
    text: str = "",
    kind: str = Import.Kind.ENTITIES,
    federation: Federation | None = None,
    start: bool = False,
    lease_job: bool = False,
    **options: Any,
) -> Import:
    """Store the file, and have it previewed, or with `start` imported straight away.

    In place of a file, it takes pasted `text`, or fetches `url`.
    For `lease_job`, see `job_create`.
    """
    record = Import(kind=kind, federation=federation, is_started=start)
    if kind == Import.Kind.ENTITIES and federation is None:
        raise ValidationError({"federation": "Name the federation to register the entities in."})
    import_right_require(grants_of(actor), record)
    _options_assign(record, options)
    if record.migrate and federation:
        four_eyes_off_require(actor, federation)
    file, name = source_opened(file=file, url=url, text=text)
    file_name = file_name or name[:255]
    record.file_name = file_name if is_line(file_name, max_length=255) else "A file"
    record.file_bytes = file.seek(0, os.SEEK_END)
    if record.file_bytes > MAX_FILE_BYTES:
        raise ValidationError({"file": TOO_LARGE})
    file.seek(0)
    try:
        file_store(file, name=record.upload_name)
        with transaction.atomic():
            _job_begin(actor, record, "import.uploaded", leased=lease_job)
    except BaseException:
        file_delete(record.upload_name)
        raise
    return record


def import_revise(*, actor: Actor, record: Import, **options: Any) -> Import:
    """Read the file again with other options, and preview it anew."""
    with _controlled(actor, record) as current:
        if not may_revise(current):
            raise _not_now(current, "be changed")
        _options_assign(current, options)
        if current.migrate and current.federation:
            four_eyes_off_require(actor, current.federation)
        current.stage, current.problem, current.is_started = Stage.READING, "", False
        _job_begin(actor, current, "import.revised")
    return current


def import_start(
    *, actor: Actor, record: Import, preview: str | None = None, lease_job: bool = False
) -> Import:
    """Write what was previewed. `preview` is the id of the job whose result the actor saw."""
    with _controlled(actor, record) as current:
        if current.stage != Stage.PREVIEWED:
            raise _not_now(current, "be started")
        if preview not in (None, current.job.uid):
            raise ValidationError("Someone changed this import. Look at it again.", code=CONFLICT)
        current.is_started = True
        # The preview may be days old, and all or nothing rests on it.
        current.stage = Stage.CHECKING if current.all_or_nothing else Stage.WRITING
        _job_begin(actor, current, "import.started", leased=lease_job)
        if current.all_or_nothing:
            checks_queue(current)
    return current


def import_cancel(*, actor: Actor, record: Import) -> Import:
    """Stop at once. The batches that are written stay."""
    with _controlled(actor, record) as current:
        if not current.is_at_work:
            raise _not_now(current, "be cancelled")
        job_stop(actor, current.job)
    return current


def import_resume(*, actor: Actor, record: Import, lease_job: bool = False) -> Import:
    with _controlled(actor, record) as current:
        if not (current.is_at_work and current.job.is_stopped):
            raise _not_now(current, "be resumed")
        if current.kind == Import.Kind.ENTITIES:
            fetch_count()
        job_restart(actor, current.job, leased=lease_job)
    return current


def import_delete(*, actor: Actor, record: Import) -> None:
    """Discard the file and the results. What it has written stays."""
    with _controlled(actor, record) as current:
        if current.is_at_work and not current.job.ended_at:
            raise _not_now(current, "be discarded")
        audit_record(
            actor=actor, action="import.discarded", target=current, within=current.federation
        )
        # So that nobody starts or resumes it while its batches go, in short transactions.
        current.stage, current.problem = Stage.REFUSED, "This import was discarded."
        current.save(update_fields=["stage", "problem"])
    batches_discard(current)
    current.delete()


def imports_expired() -> QuerySet[Import]:
    return Import.objects.filter(job__ended_at__lt=timezone.now() - KEPT_FOR)


def may_revise(record: Import) -> bool:
    is_idle = record.stage in (Stage.PREVIEWED, Stage.REFUSED) or record.job.is_stopped
    return is_idle and record.stage != Stage.DONE and not has_written(record)


@contextmanager
def _controlled(actor: Actor, record: Import) -> Iterator[Import]:
    import_right_require(grants_of(actor), record)
    with transaction.atomic():
        # The job before the import, as its worker holds them.
        job = Job.objects.select_for_update(no_key=True).filter(pk=record.job_id).first()
        current = (
            Import.objects.select_for_update(no_key=True).filter(pk=record.pk, job=job).first()
        )
        if current is None:
            raise ValidationError("Someone changed this import. Look at it again.", code=CONFLICT)
        yield current


def _job_begin(actor: Actor, record: Import, action: str, *, leased: bool = False) -> None:
    if record.kind == Import.Kind.ENTITIES:
        fetch_count()  # A row without keys has its configuration fetched.
    record.job = job_create(
        actor=actor,
        kind=IMPORT_JOB,
        title=f"{'Import' if record.is_started else 'Preview'} {record.file_name}",
        arguments={"import": record.uid},
        total=record.row_count if record.stage == Stage.WRITING else 0,
        leased=leased,
        gated=record.is_started,
    )
    record.save()
    audit_record(
        actor=actor, action=action, target=record, within=record.federation, readmit=record.readmit
    )


def _options_assign(record: Import, options: Mapping[str, Any]) -> None:
    fields_assign(record, options, allowed=OPTIONS)
    names = [column.name for column in IMPORTERS[record.kind].columns if not column.internal]
    if not record.mapping.keys() <= set(names):
        raise ValidationError({"mapping": f"Map only these columns: {', '.join(names)}."})
    if record.key and record.kind != Import.Kind.PARTICIPANTS:
        raise ValidationError({"key": "Only organisations have key columns."})


def _not_now(record: Import, what: str) -> ValidationError:
    return ValidationError(
        f"This import cannot {what}: its status is {record.status}.", code=CONFLICT
    )
