"""Steers SQLite, which plans without statistics, and so takes every index for a narrow one."""

from typing import Any

from django.db import connection
from django.db.models import Func


def plans_blindly() -> bool:
    """If not, a hint would only spoil the database's own estimates."""
    return connection.vendor == "sqlite"


class Unindexed(Func):
    """A column, in a condition that most rows meet: its index would only lead through them all."""

    arity = 1
    template = "%(expressions)s"

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(compiler, connection, template="+%(expressions)s", **context)
