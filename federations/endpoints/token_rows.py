"""Reads a page of rows that each start with a token, or with none."""

import json
from collections.abc import Sequence
from typing import Any

from django.db import connection
from django.db.models import QuerySet

_NONE = b"-"


def token_rows(rows: QuerySet[Any, Any], width: int) -> list[tuple[bytes | None, Sequence[Any]]]:
    """Each token with the `width` texts and integers that follow it. `rows` must be sliced.

    SQLite's driver gives the interpreter away for each row, which among busy threads halves the
    rate. So SQLite is asked to put them all into one.
    """
    if connection.vendor != "sqlite":
        return [(token and bytes(token), rest) for token, *rest in rows]
    sql, parameters = rows.query.sql_with_params()
    names = ", ".join(f"c{number}" for number in range(width))
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH page(token, {names}) AS ({sql}) "  # noqa: S608 - the ORM's own SQL
            "SELECT CAST(group_concat(ifnull(token, %s), ' ') AS BLOB), "
            f"json_group_array(json_array({names})) FROM page",
            (*parameters, _NONE),
        )
        joined, others = cursor.fetchone()
    tokens = [None if each == _NONE else each for each in joined.split(b" ")] if joined else []
    return list(zip(tokens, json.loads(others), strict=True))
