"""New records, for the paths that make a million of them.

Django's constructor and `bulk_create` decide anew, for every value of every row, how to treat it.
That costs several times as much as a signature. These two decide once for each column.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import chain
from operator import itemgetter
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models.base import ModelState

from tenants.batches import batched
from tenants.models import RecordT, current_tenant

# SQLite's limit since 3.32. PostgreSQL's is higher.
_MAX_PARAMETERS = 32_766
_STORED_AS_GIVEN = (models.CharField, models.TextField, models.IntegerField, models.BooleanField)


def record_new(model: type[RecordT], **values: Any) -> RecordT:
    """As `model(**values)`, but with no `pre_init` or `post_init` signal."""
    defaults, makers, relations = _blueprint(model)
    columns, linked = defaults | values, {}
    for name, make in makers:
        if name not in values:
            columns[name] = make()
    for name, column in relations:
        if name in values:
            related = linked[name] = columns.pop(name)
            columns[column] = related.id if related else None
    if len(columns) != len(defaults):
        raise TypeError(f"{model.__name__} lacks one of the fields {', '.join(values)}.")
    record, state = model.__new__(model), ModelState()
    state.fields_cache = linked
    record.__dict__ = columns
    record._state = state
    return record


@cache
def _blueprint(
    model: Any,
) -> tuple[dict[str, Any], list[tuple[str, Callable[[], Any]]], list[tuple[str, str]]]:
    """The defaults, the functions that make some of them anew, and the foreign keys."""
    fields = model._meta.concrete_fields
    made = [field for field in fields if field.has_default() and callable(field.default)]
    return (
        {field.attname: field.get_default() for field in fields},
        [(field.attname, field.default) for field in made],
        [(field.name, field.attname) for field in fields if field.is_relation],
    )


def records_insert(
    records: Sequence[Any], *, unique: Sequence[str] = (), update: Sequence[str] = ()
) -> None:
    """Insert records of one model, and give them their keys. They must have no files or signals.

    With `unique` and `update`, a record that exists gets those columns, and none gets a key.
    """
    if not records:
        return
    connection, meta = connections[DEFAULT_DB_ALIAS], records[0]._meta
    fields = [field for field in meta.concrete_fields if not field.primary_key]
    tenant = current_tenant()
    for record in records:
        record.confine_to(tenant)

    def columns(names: Sequence[str], template: str = "{0}") -> str:
        quoted = (connection.ops.quote_name(str(meta.get_field(name).column)) for name in names)
        return ", ".join(map(template.format, quoted))

    head = f"INSERT INTO {meta.db_table} ({columns([field.name for field in fields])})"
    tail = f"RETURNING {columns([meta.pk.name])}"
    if unique:
        tail = (
            f"ON CONFLICT ({columns(unique)}) DO UPDATE SET {columns(update, '{0} = excluded.{0}')}"
        )
    row = f"({', '.join(['%s'] * len(fields))})"
    for batch in batched(records, _MAX_PARAMETERS // len(fields)):
        by_column = [_values(field, batch, connection) for field in fields]
        values = list(chain.from_iterable(zip(*by_column, strict=True)))
        with connection.cursor() as cursor:
            cursor.execute(f"{head} VALUES {', '.join([row] * len(batch))} {tail}", values)
            if not unique:
                # Keys rise in the order of the rows, whatever order they are returned in.
                for record, (key,) in zip(batch, sorted(cursor.fetchall()), strict=True):
                    record.id, record._state.adding, record._state.db = key, False, DEFAULT_DB_ALIAS


def _values(field: Any, records: Sequence[Any], connection: BaseDatabaseWrapper) -> list[Any]:
    # Past the descriptors. A column that was deferred is not there, and raises KeyError.
    values = list(map(itemgetter(field.attname), map(vars, records)))
    if field.is_relation:
        if None in values:
            return [
                _late_key(field, record) if key is None else key
                for key, record in zip(values, records, strict=True)
            ]
        return values
    if isinstance(field, _STORED_AS_GIVEN):
        return values
    prepare = partial(field.get_db_prep_save, connection=connection)
    # Most rows of a batch share their times, and leave the same things empty.
    prepared: list[Any] = []
    for position, value in enumerate(values):
        is_repeat = position and _is_same(value, values[position - 1])
        prepared.append(prepared[-1] if is_repeat else prepare(value))
    return prepared


def _is_same(one: Any, other: Any) -> bool:
    # Only where equal values are stored alike: inside JSON, true and 1 are equal.
    return type(one) is type(other) and one == other and not (one and isinstance(one, dict | list))


def _late_key(field: Any, record: Any) -> int | None:
    """The related record may have been inserted since it was assigned."""
    related = record._state.fields_cache.get(field.name)
    if related is None:
        return None
    if related.id is None:
        raise ValueError(f"The {field.name} of a {record._meta.verbose_name} is unsaved.")
    key: int = related.id
    vars(record)[field.attname] = key
    return key
