"""Runs imports in this process, as a worker would."""

import csv
import io
import json

from federations.bulk.results import RowResults, counts_of
from federations.bulk.services import import_create
from federations.models import Import
from tenants.jobs.models import Job
from tenants.jobs.runner import job_take, job_work
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import system

KEYS = key_set()


def as_csv(*rows, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), **dialect)
    writer.writeheader()
    for row in rows:
        writer.writerow({k: v if isinstance(v, str) else json.dumps(v) for k, v in row.items()})
    return text.getvalue()


def entity_rows(count, **cells):
    usual = {"entity_type": RELYING_PARTY, "jwks": KEYS}
    return [{"entity_id": f"https://rp{n}.example", **usual, **cells} for n in range(count)]


def jobs_work():
    while job := Job.objects.filter(status=Job.Status.QUEUED, failures=0).order_by("pk").first():
        job_work(job_take(job.pk))


def step(record):
    job_work(job_take(record.job_id), seconds=0)


def uploaded(content, federation=None, *, actor=None, **options):
    file = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    return import_create(
        actor=actor or system(), file=file, file_name="rows", federation=federation, **options
    )


def finished(record):
    jobs_work()
    return Import.objects.get(pk=record.pk)


def previewed(content, federation=None, **options):
    return finished(uploaded(content, federation, **options))


def imported(content, federation=None, **options):
    return previewed(content, federation, start=True, **options)


def counts(record):
    return {name: count for name, count in counts_of(record).items() if count and name != "warned"}


def codes(record):
    """Of each row that has a finding, by its place."""
    rows = RowResults(record)
    return {row.place: [each.code for each in row.remarks] for row in rows if row.remarks}
