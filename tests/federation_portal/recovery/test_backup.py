import hashlib
import os
from datetime import timedelta
from functools import partial

import pytest
from django.apps import apps
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import JSONField, Value
from django.utils import timezone

from federation_portal.recovery import backups, restoring, tables
from federation_portal.recovery.archive import archive_read, archive_write
from federations.models import Document, Registration
from federations.tasks import documents_refresh
from participants.models import Participant
from tenants.access.models import SignInLink, Subject
from tenants.access.services.credentials import sign_in_link_create
from tenants.access.services.subjects import subject_create, subject_delete
from tenants.jobs.models import Job
from tenants.keys.holds import signing_is_held
from tenants.keys.master_key import master_key_generate
from tenants.keys.vault import master_key_prepare, master_key_proof
from tenants.models import Deployment
from tenants.signin.models import Invitation
from tenants.signin.reset_tokens import ResetTokenGenerator
from tenants.uploads.sealed_files import file_opened
from tests.support import saml
from tests.support.imports import uploaded
from tests.support.records import everything_stored, fetch, register, statement
from tests.support.threads import at_once
from tests.support.world import world_create

pytestmark = pytest.mark.django_db(transaction=True)

# What a restore changes on purpose, or adds.
RENEWED = {"deployment", "journal", "pendingline", "restore", "session"}
RESTAMPED = {
    ("registration", "updated_at"),
    ("federation", "last_stamp"),
    ("invitation", "expires_at"),
}


def all_rows():
    rows = {}
    for model in apps.get_models(include_auto_created=True):
        name = model._meta.model_name
        if name not in RENEWED:
            columns = [f.attname for f in model._meta.fields if (name, f.name) not in RESTAMPED]
            rows[model._meta.label] = list(model._base_manager.order_by("pk").values(*columns))
    return rows


def rewritten(file, change):
    """A backup that is authentic, though it is not as we would write it."""
    with file.open("rb") as old:
        records = change(list(archive_read(old)))
    with file.open("wb") as new:
        archive_write(new, records)


def test_every_record_comes_back_as_it_was(actor, tenant, federation, other_tenant, disaster):
    world_create(actor, tenant, federation)
    saml.worker_run()
    content = os.urandom(2**21 + 5)
    upload = uploaded(content, federation)
    odd = {"text": 'Zoë \U0001f511 "\\\t\n\\N', "big": 2**70, "real": 0.1, "none": None}
    Participant.objects.update(extensions=odd, description=odd["text"])
    Job.objects.filter(pk=upload.job_id).update(cursor=Value(None, JSONField()))
    subject_delete(
        actor=actor, subject=(gone := subject_create(actor=actor, name="x", kind="service"))
    )
    before, served = all_rows(), fetch(federation).content
    disaster.back_up()
    assert disaster.file.stat().st_mode & 0o777 == 0o600

    assert "WARNING" not in disaster.restore().err
    after = all_rows()
    added = [after["audit.AuditEntry"].pop()["action"] for _ in range(2)]
    assert added == ["deployment.restored"] * 2
    assert after == before
    assert fetch(federation).content == served
    assert Job.objects.filter(cursor__isnull=False, pk=upload.job_id).exists()
    with file_opened(upload.upload_name) as file:
        assert file.read() == content
    assert subject_create(actor=actor, name="y", kind="service").pk > gone.pk
    assert statement(federation, register(federation, "https://new.example").identifier)


def test_a_restore_ends_all_sign_ins(actor, admin_client, disaster):
    link = sign_in_link_create(actor=actor, subject=Subject.objects.get())
    now = timezone.now()
    sent = {"sent_at": now, "expires_at": now + timedelta(days=1), **actor.attribution}
    Invitation.objects.create(email="a@example.org", group_name="staff", **sent)
    assert admin_client.get("/admin/").status_code == 200
    account, resets = Subject.objects.get().account, ResetTokenGenerator()
    assert resets.check_token(account, reset := resets.make_token(account))
    disaster.back_up()
    disaster.restore()
    assert not resets.check_token(account, reset)
    assert resets.check_token(account, resets.make_token(account))
    assert admin_client.get("/admin/").status_code == 302
    assert not SignInLink.objects.exists()
    admin_client.post(link)
    assert admin_client.get("/admin/").status_code == 302
    assert Invitation.objects.get().has_expired


def test_a_backup_is_of_one_moment_and_blocks_no_writer(federation, disaster, monkeypatch, tenant):
    register(federation)

    def rows_read(model):
        # By another connection, between the tables of entities and of registrations.
        if model._meta.model_name == "document":
            at_once(partial(register, federation, "https://meanwhile.example"))
        return tables.rows_read(model)

    monkeypatch.setattr(backups, "rows_read", rows_read)
    disaster.back_up()
    assert Registration.objects.count() == 2
    disaster.restore()
    assert Registration.objects.count() == 1


def test_a_bad_backup_or_key_or_a_used_database_is_refused_and_changes_nothing(
    federation, disaster, command, settings, tmp_path, subtests
):
    register(federation, name="Secret name")
    disaster.back_up()
    whole, key = disaster.file.read_bytes(), settings.PORTAL_MASTER_KEY
    assert key.encode() not in whole
    before = everything_stored()
    assert "has data" in command("restore", disaster.file).error
    assert "is whole" in command("restore", disaster.file, "--dry-run").out
    assert everything_stored() == before
    disaster.strike()
    before = everything_stored()

    def summed(body):
        return body + hashlib.sha256(body).digest()

    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for content, cause in [
        (b"", "not a backup"),
        (b"SQLite format 3\0", "not a backup"),
        (whole[:60], "damaged or cut short"),
        (whole[:-1], "damaged or cut short"),
        (whole + b"\0", "damaged or cut short"),
        (flipped, "damaged or cut short"),
        (summed(flipped[:-32]), "was changed"),
        (summed(whole[: -32 - 33]), "is missing"),
        (whole.replace(b"backup 1 ", b"backup 2 ", 1), "newer release"),
    ]:
        with subtests.test(cause):
            (bad := tmp_path / "bad").write_bytes(content)
            assert cause in command("restore", bad).error
    assert "No such file" in command("restore", tmp_path / "none").error
    assert "no folder" in command("restore", disaster.file, "--journal", tmp_path / "none").error

    settings.PORTAL_MASTER_KEY = ""
    assert "There is no master key" in command("restore", disaster.file).error
    settings.PORTAL_MASTER_KEY = master_key_generate()
    assert "master key does not open" in command("restore", disaster.file).error
    settings.PORTAL_MASTER_KEY = key

    def from_the_future(records):
        records[0]["migrations"].append(["tenants", "9999_later"])
        return records

    rewritten(disaster.file, from_the_future)
    assert "newer release" in command("restore", disaster.file).error
    assert everything_stored() == before


def test_a_backup_replaces_only_a_backup_and_only_once_it_is_whole(
    federation, disaster, command, monkeypatch, tmp_path
):
    (other := tmp_path / "master.key").write_text("precious")
    assert "only a backup is replaced" in command("backup", other).error
    assert "No such file" in command("backup", tmp_path / "none" / "file").error
    disaster.back_up()
    first = disaster.file.read_bytes()

    def disk_full(model):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(backups, "rows_read", disk_full)
    assert "No space left" in command("backup", disaster.file).error
    assert (disaster.file.read_bytes(), other.read_text()) == (first, "precious")
    assert not list(tmp_path.glob(".*"))
    disaster.strike()
    assert "no portal to back up" in command("backup", disaster.file).error


def test_former_master_keys_open_what_was_sealed_before_a_rekey(
    federation, disaster, command, settings
):
    register(federation)
    old, settings.PORTAL_MASTER_KEY = settings.PORTAL_MASTER_KEY, master_key_generate()
    settings.PORTAL_FORMER_MASTER_KEYS = [old]
    Deployment.objects.update(master_key_proof=master_key_proof())
    disaster.back_up()
    disaster.strike()
    settings.PORTAL_FORMER_MASTER_KEYS = []
    assert "under an earlier master key" in command("restore", disaster.file).error
    settings.PORTAL_FORMER_MASTER_KEYS = [old]
    assert command("restore", disaster.file, "--journal", disaster.journal).error is None
    assert statement(federation, register(federation, "https://new.example").identifier)


def test_a_failure_midway_leaves_nothing_to_serve_and_can_be_repeated(
    federation, disaster, command, monkeypatch
):
    register(federation)
    disaster.back_up()
    disaster.strike()

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(restoring, "rows_write", disk_full)
        assert "No space left" in command("restore", disaster.file).error
    with pytest.raises(ImproperlyConfigured, match="restore into this database has not finished"):
        master_key_prepare()

    def rival_then_crash():
        (rival,) = at_once(partial(command, "restore", disaster.file))
        assert "Another restore" in rival.error
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(restoring, "forward_migrate", rival_then_crash)
        with pytest.raises(KeyboardInterrupt):
            command("restore", disaster.file, "--journal", disaster.journal)
    assert Document.objects.exists()
    assert fetch(federation).status_code == 404
    with pytest.raises(ImproperlyConfigured, match="restore into this database has not finished"):
        master_key_prepare()

    assert command("restore", disaster.file, "--journal", disaster.journal).error is None
    assert statement(federation)
    assert not signing_is_held()


def test_documents_that_expired_since_are_signed_anew(tenant, federation, disaster, time_machine):
    register(federation)
    disaster.back_up()
    time_machine.shift(federation.lifetime_seconds + 1)
    disaster.restore()
    assert fetch(federation).status_code == 503
    documents_refresh(tenant.pk, federation.pk)
    assert statement(federation)["exp"] > timezone.now().timestamp()


@pytest.mark.extended
def test_a_backup_of_an_earlier_release_is_migrated(federation, disaster, command):
    register(federation, organisation="University")
    served, executor = fetch(federation).content, MigrationExecutor(connection)
    latest = executor.loader.graph.leaf_nodes()
    executor.migrate([("recovery", None), ("tenants", "0002_levels"), ("entities", "0001_initial")])
    try:
        disaster.back_up()
    finally:
        MigrationExecutor(connection).migrate(latest)
    disaster.settings.PORTAL_JOURNAL_DIR.mkdir()
    assert "There is no journal" in disaster.restore().err
    assert not MigrationExecutor(connection).migration_plan(latest)
    assert fetch(federation).content == served
    # A data migration fills these in.
    assert Registration.objects.get().approved.fingerprints


def test_every_kind_of_upload_is_backed_up_or_ends_with_the_sign_ins():
    owners = {m.__name__ for m in apps.get_models() if any("upload_name" in n for n in vars(m))}
    unnamed = {m.__name__ for m in apps.get_models() if not hasattr(m, "upload_name")}
    assert owners & unnamed == {"PausedForm"}
