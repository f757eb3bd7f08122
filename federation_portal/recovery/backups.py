"""Writes a backup of the whole deployment, while it runs."""

from collections.abc import Iterator
from importlib.metadata import version
from itertools import chain
from pathlib import Path

from django.contrib.sessions.models import Session
from django.core.exceptions import ValidationError
from django.db import connection
from django.utils import timezone

from federation_portal.recovery.archive import Record, archive_write, is_backup
from federation_portal.recovery.files import file_replaced
from federation_portal.recovery.journal import journal_write
from federation_portal.recovery.models import Journal
from federation_portal.recovery.schema import Schema, migrations_applied
from federation_portal.recovery.tables import (
    columns_of,
    last_key_read,
    rows_batched,
    rows_read,
    snapshot,
)
from federation_portal.recovery.uploads import upload_rows
from tenants.keys.vault import master_key_prepare
from tenants.models import Deployment
from tenants.uploads.models import Chunk


def backup_write(path: Path) -> None:
    """It takes the tables as they are, so a new release can back up before it migrates."""
    if not (Deployment._meta.db_table in database_tables() and Deployment.objects.exists()):
        raise ValidationError(
            "There is no portal to back up. Set PORTAL_DATA_DIR or DATABASE_URL as it has them."
        )
    # A slip of the hand could otherwise replace the database, or the master key.
    if path.exists() and not (path.is_file() and (is_backup(path) or not path.stat().st_size)):
        raise ValidationError(f"{path} exists, and only a backup is replaced by another.")
    master_key_prepare()
    schema = Schema.present()
    if Journal._meta.db_table in schema.tables:
        journal_write()
    with file_replaced(path) as file, snapshot():
        if sorted(migrations_applied()) != schema.migrations:
            raise ValidationError("The database is being migrated. Try again afterwards.")
        archive_write(file, chain([_manifest(schema)], _contents(schema)))


def database_tables() -> list[str]:
    """Without creating SQLite's file."""
    if connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).exists():
        return []
    return connection.introspection.table_names()


def _manifest(schema: Schema) -> Record:
    journal = schema.tables.get(Journal._meta.db_table)

    return {
        "made_at": timezone.now().isoformat(),
        "release": version("federation-portal"),
        "migrations": schema.migrations,
        "journal": journal and journal._base_manager.values().first(),
        "tables": {
            table: {"columns": columns_of(model), "last_key": last_key_read(model)}
            for table, model in schema.tables.items()
        },
    }


def _contents(schema: Schema) -> Iterator[Record]:
    # First, since files are no part of the snapshot.
    for rows in rows_batched(upload_rows(schema)):
        yield {"table": Chunk._meta.db_table, "rows": rows}
    for table, model in schema.tables.items():
        if table != Session._meta.db_table:
            yield from ({"table": table, "rows": rows} for rows in rows_batched(rows_read(model)))
