"""Restores a backup into an empty deployment.

Migrations cannot run inside a transaction, so it takes two, with the migrations between. The first
loads the rows, with every tenant disabled and the master key's proof taken out: nothing is served,
no process starts, and another restore may begin afresh. The second replays the journal, and opens.
"""

import base64
import fcntl
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured, ValidationError
from django.core.management.color import no_style
from django.db import connection, transaction

from federation_portal.recovery.archive import Record, archive_read, checksum_verify
from federation_portal.recovery.backups import database_tables
from federation_portal.recovery.journal_files import Reading
from federation_portal.recovery.models import Journal
from federation_portal.recovery.replay import Outcome
from federation_portal.recovery.resuming import deployment_resume
from federation_portal.recovery.schema import Schema, forward_migrate
from federation_portal.recovery.tables import last_key_write, rows_write
from federation_portal.recovery.uploads import uploads_unpack
from tenants.access.models import Account
from tenants.keys.master_key import master_key_decode
from tenants.keys.models import SigningKey
from tenants.keys.vault import UNFINISHED_RESTORE, master_key_proof, unseal
from tenants.models import Deployment, Restore, Tenant

_ADVISORY_LOCK = int.from_bytes(b"restore")


@dataclass(frozen=True)
class Backup:
    """One that is whole, and that the master key opens."""

    file: IO[bytes]
    manifest: Record
    schema: Schema
    row_count: int

    @property
    def made_at(self) -> datetime:
        return datetime.fromisoformat(self.manifest["made_at"])

    @property
    def place(self) -> Journal:
        return Journal(**self.manifest["journal"] or {})

    def journal_read(self, folders: Sequence[Path]) -> Reading:
        """From these folders, and from this deployment's own."""
        return Reading(list(dict.fromkeys([*folders, settings.PORTAL_JOURNAL_DIR])), self.place)


def backup_verify(file: IO[bytes]) -> Backup:
    """Read all of it. This needs no database."""
    checksum_verify(file)
    if master_key_decode(settings.PORTAL_MASTER_KEY) is None:
        raise ValidationError(
            "There is no master key, and a backup holds none. Set PORTAL_MASTER_KEY, or put the "
            f"portal's master.key in {settings.PORTAL_DATA_DIR}."
        )
    records = archive_read(file)
    manifest, row_count = next(records), 0
    schema = Schema({(app, name) for app, name in manifest["migrations"]}, of="The backup")
    for record in records:
        row_count += len(record["rows"])
        if record["table"] == SigningKey._meta.db_table:
            _keys_verify(manifest["tables"][record["table"]]["columns"], record["rows"])
    return Backup(file, manifest, schema, row_count)


def _keys_verify(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A backup that was made before `rekey` had finished needs two master keys."""
    for row in (dict(zip(columns, each, strict=True)) for each in rows):
        try:
            if sealed := base64.b64decode(row["sealed_private_key"]):
                unseal(sealed, label=SigningKey(uid=row["uid"]).resource)
        except ImproperlyConfigured:
            raise ValidationError(
                f"The signing key {row['kid']} in this backup is under an earlier master key. "
                "Add that to PORTAL_FORMER_MASTER_KEYS."
            ) from None


def backup_restore(
    backup: Backup, *, journals: Sequence[Path], progress: Callable[[str], None]
) -> tuple[Restore, Outcome]:
    _empty_require()
    backup.journal_read(journals)  # A folder that cannot be read should stop this now.
    with _sole_restore():
        _empty_require()
        progress("Creating the tables.")
        backup.schema.create()
        _unfinished_mark(backup.schema)
        progress(f"Loading {backup.row_count:,} rows.")
        enabled = _load(backup)
        forward_migrate()
        progress("Replaying the journal.")
        with transaction.atomic():
            uploads_unpack()
            Deployment.objects.update(master_key_proof=master_key_proof())
            Tenant.objects.filter(pk__in=enabled).update(enabled=True)
            return deployment_resume(backup.made_at, backup.place, backup.journal_read(journals))


def _empty_require() -> None:
    present = database_tables()
    models = [each for each in (Deployment, Tenant, Account) if each._meta.db_table in present]
    unfinished = Deployment.objects.filter(master_key_proof=UNFINISHED_RESTORE)
    if Deployment in models and unfinished.exists():
        return
    if any(model._base_manager.exists() for model in models):
        raise ValidationError(
            "This deployment has data, and a restore overwrites none. Set PORTAL_DATA_DIR to a "
            "new folder, or DATABASE_URL to a new database, and restore before the first start."
        )


@contextmanager
def _sole_restore() -> Iterator[None]:
    """Or a second one would take this one's rows for the remains of a failure."""
    busy = ValidationError("Another restore is running on this database.")
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT pg_try_advisory_lock(%s)", [_ADVISORY_LOCK])
            if not cursor.fetchone()[0]:
                raise busy
            try:
                yield
            finally:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [_ADVISORY_LOCK])
            return
    with Path(f"{connection.settings_dict['NAME']}-restore").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise busy from None
        yield


def _unfinished_mark(schema: Schema) -> None:
    """Or a load that fails would leave empty tables, on which a new portal would start."""
    deployments = schema.tables[Deployment._meta.db_table]._base_manager
    deployments.update_or_create(id=1, defaults={"master_key_proof": UNFINISHED_RESTORE})


def _load(backup: Backup) -> list[int]:
    """Returns the keys of the tenants that were enabled."""
    models, described = backup.schema.tables, backup.manifest["tables"]
    records = archive_read(backup.file)
    next(records)
    with connection.constraint_checks_disabled(), transaction.atomic():
        connection.ops.execute_sql_flush(connection.ops.sql_flush(no_style(), list(models)))
        for record in records:
            table = record["table"]
            rows_write(models[table], described[table]["columns"], record["rows"])
        connection.check_constraints()
        for table, facts in described.items():
            last_key_write(models[table], facts["last_key"])

        models[Deployment._meta.db_table]._base_manager.update(master_key_proof=UNFINISHED_RESTORE)
        tenants = models[Tenant._meta.db_table]._base_manager
        enabled = list(tenants.filter(enabled=True).values_list("pk", flat=True))
        tenants.update(enabled=False)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            # Or the first queries are planned as for empty tables.
            cursor.execute(f"ANALYZE {', '.join(map(connection.ops.quote_name, models))}")
    return enabled
