import tempfile
from typing import Any

from django.core.files import File
from django.core.files.storage import Storage

from tenants.uploads.models import Chunk

CHUNK_BYTES = 1 << 20


class DatabaseStorage(Storage):
    """For workers on several hosts, which share the database and no folder."""

    def _save(self, name: str, content: "File[Any]") -> str:
        for number, data in enumerate(content.chunks(CHUNK_BYTES)):
            Chunk.objects.create(name=name, number=number, data=data)
        return name

    def _open(self, name: str, mode: str = "rb") -> "File[Any]":
        chunks = Chunk.objects.filter(name=name).order_by("number")
        keys = list(chunks.values_list("pk", flat=True))
        if not keys:
            raise FileNotFoundError(name)
        file = tempfile.TemporaryFile()  # noqa: SIM115 - the caller closes it.
        file.writelines(chunks.get(pk=key).data for key in keys)
        file.seek(0)
        return File(file, name)

    def exists(self, name: str) -> bool:
        return Chunk.objects.filter(name=name).exists()

    def delete(self, name: str) -> None:
        # The plain manager, since a deleted tenant's files go with no tenant in scope.
        Chunk._base_manager.filter(name=name).delete()
