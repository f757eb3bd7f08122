"""The job that takes an import through its stages. Any step may run twice.

Batches are checked as parts, by any number of workers. They are written one after the other,
so that the file's order decides who keeps a contested name, and the order of the listing.
"""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial

from django.db import transaction
from django.db.models import F, Min

from federations.bulk.batches import items_of, items_sealed, verdict_columns
from federations.bulk.columns import Layout
from federations.bulk.importer import Importer, Verdict
from federations.bulk.kinds import IMPORTERS
from federations.bulk.results import counts_of, is_saml
from federations.bulk.selectors import import_right_require
from federations.bulk.staging import upload_stage
from federations.models import Import, ImportBatch
from federations.services.admission_plan import Result
from tenants.access.actors import Actor
from tenants.access.rules import grants_of
from tenants.audit.services import audit_record
from tenants.batches import batched
from tenants.doors.errors import BadInput
from tenants.jobs.kinds import Advance
from tenants.jobs.leases import LeaseLost, lease_keep, lease_renew
from tenants.jobs.models import Job, JobPart
from tenants.jobs.parts import parts_help
from tenants.jobs.services import parts_create
from tenants.uploads.sealed_files import file_delete

IMPORT_JOB = "import"
_FINISHING = timedelta(minutes=2)
_SET_BY_READING = ("headings", "columns", "notes", "row_count", "mapping", "key")

Stage = Import.Stage


class _AllOrNothing(Exception):
    """A row that passed the check is refused after all."""


def import_step(actor: Actor, job: Job) -> Advance:
    importer = _importer(actor, job)
    if importer is None:
        return Advance(done=0)
    record = importer.record
    if record.stage == Stage.READING:
        _read(importer, job)
    elif record.stage == Stage.CHECKING and not parts_help(job):
        _checks_end(record, job)
    elif record.stage == Stage.WRITING:
        _write(importer, job)
    return Advance(done=0, cursor=record.stage if record.is_at_work else None)


def import_part_step(actor: Actor, part: JobPart) -> int:
    """Check one batch. What is fetched now is what gets written, so a preview shows the truth."""
    importer = _importer(actor, part.job)
    batch = ImportBatch.objects.filter(owner__job=part.job, number=part.arguments).first()
    if importer is None or batch is None:
        return 0
    if batch.stage == ImportBatch.Stage.WRITTEN:  # Its checker died just before it could say so.
        return batch.row_count
    record, items = importer.record, items_of(batch)
    columns = {}
    if batch.stage == ImportBatch.Stage.READ:
        layout = Layout(importer.columns, record.headings, record.mapping)
        importer.check(items, layout, partial(lease_keep, part))
        columns = {"stage": ImportBatch.Stage.CHECKED, "sealed_items": items_sealed(batch, items)}
    if record.all_or_nothing or not record.is_started:
        columns |= verdict_columns(batch, items, importer.plan(items))
    with transaction.atomic():
        lease_renew(part)
        ImportBatch.objects.filter(pk=batch.pk, stage=batch.stage).update(**columns)
    return batch.row_count


def checks_queue(record: Import) -> None:
    """In the transaction that puts the import into the stage of checking."""
    passes = 2 if record.is_started else 1
    Job.objects.filter(pk=record.job_id).update(total=record.row_count * passes)
    parts_create(record.job, record.batches.order_by("number").values_list("number", flat=True))


def batches_discard(record: Import, *, held: Job | None = None) -> None:
    """A worker names the job that it holds, so that it can never discard its successor's."""
    for keys in batched(list(record.batches.values_list("pk", flat=True)), 20):
        with transaction.atomic():
            if held:
                lease_renew(held)
            ImportBatch.objects.filter(pk__in=keys).delete()


def _importer(actor: Actor, job: Job) -> Importer | None:
    record = Import.objects.select_related("federation", "job").filter(job=job).first()
    if record is None:
        return None
    import_right_require(grants_of(actor), record)
    return IMPORTERS[record.kind](actor, record)


def _read(importer: Importer, job: Job) -> None:
    record = importer.record
    batches_discard(record, held=job)
    try:
        upload_stage(importer, job)
    except BadInput as error:
        batches_discard(record, held=job)
        record.row_count = 0
        _move(record, job, Stage.REFUSED, problem=str(error))
    else:
        with transaction.atomic():
            # With nothing to decide first, writing follows right behind the checks.
            is_decided = record.is_started and not record.all_or_nothing
            _move(record, job, Stage.WRITING if is_decided else Stage.CHECKING)
            checks_queue(record)


def _checks_end(record: Import, job: Job) -> None:
    refused = counts_of(record)[Result.REFUSED]
    if not record.is_started:
        _move(record, job, Stage.PREVIEWED)
    elif record.all_or_nothing and refused:
        problem = f"{refused:,} of {record.row_count:,} rows were refused, so none was imported."
        _move(record, job, Stage.REFUSED, problem=problem)
    else:
        _move(record, job, Stage.WRITING)


def _write(importer: Importer, job: Job) -> None:
    record = importer.record
    # One look at both stages, since a worker may move a batch from the one to the other.
    waiting = record.batches.filter(stage__in=[ImportBatch.Stage.READ, ImportBatch.Stage.CHECKED])
    number = waiting.aggregate(first=Min("number"))["first"]
    batch = waiting.filter(number=number, stage=ImportBatch.Stage.CHECKED).first()
    if batch is None:
        if not parts_help(job) and number is None:
            _finish(importer, job)
        return
    items = items_of(batch)

    def settle(verdicts: Sequence[Verdict]) -> None:
        columns = verdict_columns(batch, items, verdicts)
        if record.all_or_nothing and columns[Result.REFUSED]:
            raise _AllOrNothing(next(each for each in verdicts if each.findings.errors))
        # With the rows themselves, so that each batch is written and counted exactly once.
        lease_renew(job)
        written = {"stage": ImportBatch.Stage.WRITTEN, "sealed_items": b"", **columns}
        if not waiting.filter(pk=batch.pk).update(**written):
            raise LeaseLost
        Job.objects.filter(pk=job.pk).update(done=F("done") + batch.row_count)

    try:
        importer.write(items, settle)
    except _AllOrNothing as refusal:
        (verdict,) = refusal.args
        problem = (
            f"{verdict.subject} passed the check, but is now refused: "
            f"{verdict.findings.errors[0].message} "
            f"The import stopped there, after {batch.number:,} whole batches."
        )
        _move(record, job, Stage.REFUSED, problem=problem)


def _finish(importer: Importer, job: Job) -> None:
    record = importer.record
    importer.finish(partial(lease_renew, job, beyond=_FINISHING))
    if not is_saml(record):
        file_delete(record.upload_name)
    with transaction.atomic():
        _move(record, job, Stage.DONE)
        audit_record(
            actor=importer.actor,
            action="import.finished",
            target=record,
            within=record.federation,
            **counts_of(record),
        )


@transaction.atomic
def _move(record: Import, job: Job, stage: Stage, *, problem: str = "") -> None:
    lease_renew(job)
    record.stage, record.problem = stage, problem
    record.save(update_fields=["stage", "problem", *_SET_BY_READING])
