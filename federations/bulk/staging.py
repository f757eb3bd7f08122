"""Reads a whole upload into batches, before any row of it is used."""

import sqlite3
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import timedelta
from itertools import chain, islice
from typing import IO

from django.db import transaction

from federations.bulk.batches import batches_of
from federations.bulk.carried_options import options_adopt
from federations.bulk.columns import REFUSAL_HEADINGS, Layout, heading_shown, plain
from federations.bulk.importer import Importer
from federations.bulk.tables import Row, Table, table_open
from tenants.doors.errors import BadInput
from tenants.doors.json_text import is_storable, json_walk
from tenants.doors.jwks import may_hold_secret
from tenants.jobs.leases import lease_keep, lease_renew
from tenants.jobs.models import Job
from tenants.uploads.sealed_files import file_opened

# Opening is one call, which for a workbook takes about this long.
_OPENED_BYTES_PER_SECOND = 200_000
_NO_ROWS = "The file has no rows."


def upload_stage(importer: Importer, job: Job) -> None:
    """Store the batches, and set on the import what reading found, also when it raises BadInput."""
    record = importer.record
    record.headings, record.columns, record.notes, record.row_count = [], {}, [], 0
    lease_renew(job, beyond=timedelta(seconds=record.file_bytes / _OPENED_BYTES_PER_SECOND))
    # An empty name gives a database in a temporary file.
    with file_opened(record.upload_name) as file, closing(sqlite3.connect("")) as scratch:
        table = _table(importer, file)
        lease_renew(job)
        has_one_header = not table.format.startswith("JSON")
        headings = table.headings
        if not has_one_header:
            # Or an entry that lacks a key might be read by a lesser name for the same column.
            deque(_alive(table.rows, job), maxlen=0)
            headings, table = table.headings, _table(importer, file)
        rows = _alive(table.rows if has_one_header else map(_shallow, table.rows), job)

        record.headings = [
            each for each in headings if is_storable(each) and not may_hold_secret(each)
        ]
        first = list(islice(rows, 1))
        notes = options_adopt(record, importer.columns, *first) if first else [_NO_ROWS]
        layout = Layout(importer.columns, record.headings, record.mapping)
        record.columns = layout.by_column
        if headings:  # JSON has none if no entry is an object, and then each is refused.
            layout.check(has_one_header=has_one_header)
        for batch in batches_of(record, importer.items(chain(first, rows), layout, scratch)):
            with transaction.atomic():
                lease_renew(job)
                batch.save()
            record.row_count += batch.row_count
        used_as_key = set(map(plain, record.key))
        record.notes = (
            table.notes
            + notes
            + [
                f"the column {heading_shown(each)} is unknown, and is ignored"
                for each in layout.unused
                if plain(each) not in used_as_key
            ]
        )


def _table(importer: Importer, file: IO[bytes]) -> Table:
    record = importer.record
    known = {spelling for column in importer.columns for spelling in column.spellings}
    named = (*record.mapping.values(), *record.key, *REFUSAL_HEADINGS)
    known |= {plain(heading) for heading in named if heading}
    file.seek(0)
    return table_open(
        file,
        is_heading=lambda text: plain(text) in known,
        list_heading=importer.list_column,
        encoding=record.encoding,
        delimiter=record.delimiter,
        sheet=record.sheet,
    )


def _shallow(row: Row) -> Row:
    """JSON that only just parsed might not be written and read again."""
    try:
        deque(json_walk(row.cells), maxlen=0)
    except BadInput as error:
        return Row(row.place, problem=str(error))
    return row


def _alive(rows: Iterable[Row], job: Job) -> Iterator[Row]:
    for number, row in enumerate(rows):
        if number % 100 == 0:
            lease_keep(job)
        yield row
