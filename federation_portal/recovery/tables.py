"""Rows as JSON values that mean the same in SQLite and in PostgreSQL."""

import base64
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction
from django.db.models import Max, TextField
from django.db.models.functions import Cast, Length

Row = list[Any]
Conversion = Callable[[Any], Any]

_BATCH_BYTES = 1 << 21
_MAX_FETCH_BYTES = 1 << 24
_MAX_FETCH_ROWS = 500
# Read as the stored text, so that JSON's null stays apart from SQL's, and no field converts it.
_READ_AS_TEXT = ("JSONField", "TextField")
_PLAIN = ("AutoField", "IntegerField", "BooleanField", "CharField", "FloatField", *_READ_AS_TEXT)


@contextmanager
def snapshot() -> Iterator[None]:
    """Every read sees the same moment, and no writer waits."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with transaction.atomic(durable=True):
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                yield
            return
        # Django's transactions take SQLite's write lock.
        cursor.execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            connection.connection.rollback()


def columns_of(model: Any) -> list[str]:
    return [field.column for field in model._meta.local_concrete_fields]


def rows_read(model: Any) -> Iterator[Row]:
    fields = model._meta.local_concrete_fields
    selected = [
        Cast(each.attname, TextField()) if _kind(each) in _READ_AS_TEXT else each.attname
        for each in fields
    ]
    rows = model._base_manager.order_by("pk").values_list(*selected)
    return _converted(rows.iterator(_fetch_size(model)), [_encoder(each) for each in fields])


def rows_batched(rows: Iterable[Row]) -> Iterator[list[Row]]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += sum(len(value) if type(value) is str else 8 for value in row)
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def rows_write(model: Any, columns: Sequence[str], rows: Iterable[Row]) -> None:
    fields = {field.column: field for field in model._meta.local_concrete_fields}
    values = _converted(rows, [_decoder(fields[column]) for column in columns])
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            places = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({places})", list(values))  # noqa: S608


def last_key_read(model: Any) -> int:
    """The highest ever given. The audit log names deleted rows by theirs, so none may return."""
    if model._meta.auto_field is None:
        return 0
    table, column = model._meta.db_table, model._meta.pk.column
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s))"
            cursor.execute(query, [table, column])
        else:
            cursor.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = %s", [table])
        return int(cursor.fetchone()[0] or 0)


def last_key_write(model: Any, key: int) -> None:
    if model._meta.auto_field is None:
        return
    table, column = model._meta.db_table, model._meta.pk.column
    key = max(key, model._base_manager.aggregate(last=Max("pk"))["last"] or 0)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT setval(pg_get_serial_sequence(%s, %s), %s, %s)"
            cursor.execute(query, [table, column, max(key, 1), key > 0])
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, key])


def binary_encode(value: bytes) -> str:
    return base64.b64encode(value).decode()


def _fetch_size(model: Any) -> int:
    """Uploads and feeds have rows of megabytes."""
    binary = [f.attname for f in model._meta.local_concrete_fields if _kind(f) == "BinaryField"]
    longest = model._base_manager.aggregate(
        **{f"{each}_size": Max(Length(each)) for each in binary}
    )
    row_bytes = sum(filter(None, longest.values()), 1)
    return int(min(max(_MAX_FETCH_BYTES // row_bytes, 1), _MAX_FETCH_ROWS))


def _converted(rows: Iterable[Any], conversions: Sequence[Conversion | None]) -> Iterator[Row]:
    needed = [(place, convert) for place, convert in enumerate(conversions) if convert]
    for row in map(list, rows):
        for place, convert in needed:
            if row[place] is not None:
                row[place] = convert(row[place])
        yield row


def _encoder(field: Any) -> Conversion | None:
    if _kind(field) == "BinaryField":
        return binary_encode
    return None if _kind(field).endswith(_PLAIN) else str


def _decoder(field: Any) -> Conversion | None:
    if _kind(field) == "BinaryField":
        return base64.b64decode
    if _kind(field) == "JSONField" and connection.vendor == "sqlite":
        # SQLite searches the text, so it must be spelt as Django spells it.
        return lambda text: json.dumps(json.loads(text))
    if _kind(field).endswith(_PLAIN):
        return None
    return lambda text: field.get_db_prep_save(field.to_python(text), connection)


def _kind(field: Any) -> str:
    return _kind(field.target_field) if field.is_relation else str(field.get_internal_type())
