import io
import os

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import storages

from tenants.uploads.sealed_files import file_delete, file_opened, file_store


@pytest.fixture(params=["folder", "database"])
def storage(request, tenant, settings, tmp_path):
    backends = {
        "folder": {
            "BACKEND": "django.core.files.storage.FileSystemStorage",
            "OPTIONS": {"location": tmp_path},
        },
        "database": {"BACKEND": "tenants.uploads.storage.DatabaseStorage"},
    }
    settings.STORAGES = settings.STORAGES | {"uploads": backends[request.param]}
    return storages["uploads"]


@pytest.mark.parametrize("size", [0, 1 << 20, (2 << 20) + 1])
def test_a_file_comes_back_whole(storage, size):
    content = os.urandom(size)
    file_store(io.BytesIO(content), name="a")
    with file_opened("a") as file:
        assert file.read() == content
    file_delete("a")
    assert not storage.exists("a")


def test_a_file_that_was_cut_short_is_not_taken_for_a_shorter_one(storage):
    file_store(io.BytesIO(b"row\n"), name="a")
    with storage.open("a") as file:
        sealed = file.read()
    storage.delete("a")
    storage.save("a", ContentFile(sealed[: 4 + int.from_bytes(sealed[:4])]))
    with pytest.raises(OSError, match="incomplete"), file_opened("a"):
        pass
