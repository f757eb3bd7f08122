import io

import pytest
from allauth.mfa.totp.internal.auth import TOTP
from allauth.mfa.utils import decrypt
from django.apps import apps
from django.core.exceptions import ImproperlyConfigured

from federation_portal.rekeying import SEALED_COLUMNS
from federations.bulk.batches import batch_label
from federations.models import ImportBatch
from tenants.keys.master_key import master_key_generate
from tenants.keys.vault import seal, unseal
from tenants.uploads.sealed_files import file_opened, file_store
from tests.support.imports import previewed
from tests.support.records import RP, person_with, register, statement


def test_every_sealed_column_is_known():
    fields = ((model, field.name) for model in apps.get_models() for field in model._meta.fields)
    sealed = {(model, name) for model, name in fields if "sealed" in name or "key_proof" in name}
    assert sealed == {(column.model, column.name) for column in SEALED_COLUMNS}


def test_afterwards_the_new_key_alone_opens_everything(settings, federation, command):
    record = previewed(RP, federation)
    factor = TOTP.activate(person_with().subject.account, "SEED").instance
    old, settings.PORTAL_MASTER_KEY = settings.PORTAL_MASTER_KEY, master_key_generate()
    assert "does not open" in command("rekey").error
    assert "PORTAL_FORMER_MASTER_KEYS" in command("rekey", "--new").error

    settings.PORTAL_FORMER_MASTER_KEYS = [old]
    assert int(command("rekey").out) >= 5
    assert command("rekey").out == "0"
    settings.PORTAL_FORMER_MASTER_KEYS = []
    assert statement(federation, register(federation).identifier)
    factor.refresh_from_db()
    assert decrypt(factor.data["secret"]) == "SEED"
    with file_opened(record.upload_name) as file:
        assert RP.encode() in file.read()
    batch = ImportBatch.objects.get()
    assert unseal(bytes(batch.sealed_items), label=batch_label(batch))

    settings.PORTAL_MASTER_KEY = old
    with pytest.raises(ImproperlyConfigured):
        file_store(io.BytesIO(b"a"), name="late")


def test_a_running_process_picks_up_the_replaced_file(settings, federation, command, tmp_path):
    old, settings.PORTAL_MASTER_KEY_IS_GIVEN = settings.PORTAL_MASTER_KEY, False
    settings.PORTAL_MASTER_KEY_FILE = file = tmp_path / "master.key"
    settings.PORTAL_FORMER_MASTER_KEYS_FILE = former = tmp_path / "former"
    assert command("rekey", "--new").out == "2"
    assert (former.read_text().strip(), file.stat().st_mode & 0o777) == (old, 0o600)

    settings.PORTAL_MASTER_KEY = old
    sealed = seal(b"secret", label="a")
    former.unlink()
    assert settings.PORTAL_MASTER_KEY == file.read_text().strip() != old
    assert unseal(sealed, label="a") == b"secret"
    assert statement(federation, register(federation).identifier)
