"""A backup holds uploads as the rows of `DatabaseStorage`, also where they are files."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

from django.apps import apps
from django.core.files.storage import FileSystemStorage, storages

from federation_portal.recovery.files import file_replaced
from federation_portal.recovery.schema import Schema
from federation_portal.recovery.tables import Row, binary_encode, columns_of, last_key_read
from tenants.uploads.models import Chunk
from tenants.uploads.storage import CHUNK_BYTES


def upload_rows(schema: Schema) -> Iterator[Row]:
    """Of the files whose records are in the snapshot."""
    storage, model = storages["uploads"], schema.tables.get(Chunk._meta.db_table)
    if model is None or not isinstance(storage, FileSystemStorage):
        return
    keys = count(last_key_read(model) + 1)
    for tenant_id, name in _uploads_named(schema):
        # An upload is deleted once it has been dealt with.
        with suppress(FileNotFoundError), storage.open(name) as file:
            for number, data in enumerate(iter(partial(file.read, CHUNK_BYTES), b"")):
                row = {"id": next(keys), "tenant_id": tenant_id, "name": name, "number": number}
                row["data"] = binary_encode(data)
                yield [row[column] for column in columns_of(model)]


def _uploads_named(schema: Schema) -> Iterator[tuple[int, str]]:
    for owner in apps.get_models():
        if hasattr(owner, "upload_name") and (stored := schema.tables.get(owner._meta.db_table)):
            for tenant_id, uid in stored._base_manager.values_list("tenant", "uid").iterator():
                yield tenant_id, owner(uid=uid).upload_name  # type: ignore[attr-defined]


def uploads_unpack() -> None:
    """Turn restored rows into files, where this deployment keeps uploads as files."""
    storage, chunks = storages["uploads"], Chunk._base_manager.all()
    if not isinstance(storage, FileSystemStorage):
        return
    for name in set(chunks.values_list("name", flat=True)):
        path = Path(storage.path(name))
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with file_replaced(path) as file:
            pieces = chunks.filter(name=name).order_by("number").values_list("data", flat=True)
            file.writelines(pieces.iterator(1))
    chunks.delete()
