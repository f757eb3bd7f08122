"""The database's tables as of any set of migrations, since a backup may be of an older release."""

from collections.abc import Collection
from typing import Any

from django.apps.registry import Apps
from django.core.exceptions import ValidationError
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

Migration = tuple[str, str]


class Schema:
    def __init__(self, migrations: Collection[Migration], *, of: str) -> None:
        """`of` names what has these migrations, for the refusal if this release lacks one."""
        self.migrations = sorted(migrations)
        loader = MigrationLoader(None)
        if unknown := sorted(set(migrations) - loader.disk_migrations.keys()):
            raise ValidationError(
                f"{of} is of a newer release, which has the migration {'.'.join(unknown[0])}. "
                "Use that release, or a later one."
            )
        graph = loader.graph
        nodes = [graph.node_map[each] for each in self.migrations if each in graph.nodes]
        self._last = [
            node.key
            for node in nodes
            if not any(child[0] == node[0] and child.key in migrations for child in node.children)
        ]
        self.apps: Apps = graph.make_state(self._last).apps

    @classmethod
    def present(cls) -> "Schema":
        return cls(migrations_applied(), of="The database")

    @property
    def tables(self) -> dict[str, Any]:
        """The model of each table."""
        models = self.apps.get_models(include_auto_created=True)
        stored = (each for each in models if each._meta.managed and not each._meta.proxy)
        return dict(sorted((model._meta.db_table, model) for model in stored))

    def create(self) -> None:
        """Replace the database's tables with these, unless they are the same."""
        if sorted(migrations_applied()) == self.migrations:
            return
        with connection.schema_editor() as editor:
            for table in Schema.present().tables:
                editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})
            if (recorder := MigrationRecorder(connection)).has_table():
                recorder.flush()
        MigrationExecutor(connection).migrate(self._last)


def migrations_applied() -> set[Migration]:
    return set(MigrationRecorder(connection).applied_migrations())


def forward_migrate() -> None:
    executor = MigrationExecutor(connection)
    if plan := executor.migration_plan(latest := executor.loader.graph.leaf_nodes()):
        executor.migrate(latest, plan)
        emit_post_migrate_signal(0, False, connection.alias)
