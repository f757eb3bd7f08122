"""An import of entities, from the upload to the statements."""

import io
import json
from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.storage import storages
from django.utils import timezone

from entities.models import Entity
from federations.bulk import services
from federations.bulk.results import RowResults, refused_table, template_table
from federations.bulk.services import (
    import_cancel,
    import_delete,
    import_resume,
    import_revise,
    import_start,
)
from federations.models import Import, ImportBatch
from federations.services.federations import federation_delete
from federations.tasks import imports_sweep
from tenants.access.models import Action
from tenants.audit.models import AuditEntry
from tenants.jobs.models import JobPart
from tenants.jobs.runner import job_take, job_work
from tenants.jobs.tasks import job_assist
from tenants.web.spreadsheets import csv_write, xlsx_write
from tests.support.imports import (
    KEYS,
    as_csv,
    codes,
    counts,
    entity_rows,
    finished,
    imported,
    previewed,
    step,
    uploaded,
)
from tests.support.jose import key_set
from tests.support.records import (
    RP,
    everything_stored,
    fetch,
    get,
    person_with,
    records_stored,
    register,
    revoke,
    statement,
    suspend,
)

BAD = {"entity_id": "http://plain.example", "entity_type": "", "jwks": KEYS}


def listed(federation):
    return get(federation, "/list").json()


def test_a_preview_changes_nothing_and_foretells_the_import(actor, federation, small_batches):
    rows = entity_rows(5)
    imported(as_csv(*rows[:2]), federation)
    rows[1]["jwks"] = key_set()
    before = records_stored()
    record = previewed(as_csv(*rows, BAD, rows[0]), federation)
    foreseen = list(RowResults(record))
    assert (record.status, records_stored()) == ("previewed", before)
    assert counts(record) == {"created": 3, "updated": 1, "unchanged": 1, "refused": 2}
    assert [row.changes for row in RowResults(record, "updated")] == [["jwks"]]
    assert "at line 2" in foreseen[-1].remarks[0].cause

    record = finished(import_start(actor=actor, record=record))
    assert (record.status, list(RowResults(record))) == ("done", foreseen)
    assert listed(federation) == [row["entity_id"] for row in rows]
    assert [row.place for row in RowResults(record)[3:6]] == ["line 5", "line 6", "line 7"]


def test_importing_twice_changes_nothing(federation, small_batches, time_machine):
    content = as_csv(*entity_rows(5, name="Library", organisation="University"))
    imported(content, federation)
    before = records_stored()
    time_machine.shift(60)
    assert counts(imported(content, federation)) == {"unchanged": 5}
    assert records_stored() == before
    assert Entity.objects.get(name="Library").identifier == "https://rp0.example"


@pytest.mark.parametrize("write", [csv_write, xlsx_write])
def test_refused_rows_are_corrected_and_sent_again(federation, write):
    rows = [{"Entity ID": "http://a.example", "Keys": KEYS, "Title": "=A", "Note": "Kept"}]
    record = imported(as_csv(*rows), federation, mapping={"name": "title"})
    headings, lines = refused_table(record)
    (line,) = lines
    shown = dict(zip(headings, line, strict=True))
    assert (shown["Note"], shown["refused_at"], shown["refused_column"]) == (
        "Kept",
        "line 2",
        "Entity ID",
    )
    assert ("https://" in shown["refused_because"], "its sub" in shown["refused_fix"]) == (
        True,
        True,
    )

    file = io.BytesIO()
    write(file, headings, [[RP, *line[1:]]])
    again = imported(file.getvalue(), federation)
    assert again.notes == [
        "The columns and key were chosen as in the import that refused these rows.",
        "the column 'Note' is unknown, and is ignored",
    ]
    assert (Entity.objects.get().name, statement(federation)["jwks"]) == ("=A", KEYS)
    imported(file.getvalue(), federation, mapping={"name": "Note"})
    assert Entity.objects.get().name == "Kept"


@pytest.mark.parametrize("options", ["{", [], {"mapping": {}, "key": [[]]}])
def test_carried_options_that_were_changed_are_named(federation, options):
    record = imported(as_csv(*entity_rows(1, refused_options=options)), federation)
    assert record.problem == "refused_options on line 2 was changed. Remove that column."


def test_another_spelling_of_an_organisation_is_pointed_out_once(federation):
    imported(as_csv(*entity_rows(1, organisation="O'Brien College")), federation)
    names = [
        "O'Brien College",
        "O\u2019Brien College",
        "Harbour",
        "harbour",
        "O\u2019Brien College",
    ]
    rows = [row | {"organisation": name} for row, name in zip(entity_rows(5), names, strict=True)]
    record = imported(as_csv(*rows), federation)
    assert codes(record) == {"line 3": ["likely_duplicate"], "line 5": ["likely_duplicate"]}


def test_a_header_alone_is_pointed_out(federation):
    assert imported("entity_id,name\n", federation).notes == ["The file has no rows."]


def test_all_or_nothing_imports_nothing_beside_a_refusal(federation, small_batches):
    record = imported(as_csv(*entity_rows(4), BAD), federation, all_or_nothing=True)
    assert (record.status, listed(federation)) == ("refused", [])
    assert record.problem == "1 of 5 rows were refused, so none was imported."
    assert counts(imported(as_csv(*entity_rows(4)), federation, all_or_nothing=True)) == {
        "created": 4
    }


def test_all_or_nothing_checks_again_when_it_is_started(actor, federation, small_batches):
    record = previewed(as_csv(*entity_rows(5)), federation, all_or_nothing=True)
    revoke(register(federation, "https://rp4.example"))
    record = finished(import_start(actor=actor, record=record))
    assert (record.status, listed(federation), codes(record)) == (
        "refused",
        [],
        {"line 6": ["revoked"]},
    )


def test_all_or_nothing_stops_at_a_row_that_is_refused_while_it_writes(federation, small_batches):
    record = uploaded(as_csv(*entity_rows(6)), federation, start=True, all_or_nothing=True)
    while not listed(federation):
        step(record)
    revoke(register(federation, "https://rp3.example"))
    record = finished(record)
    assert (record.status, len(listed(federation))) == ("refused", 2)
    assert "https://rp3.example passed the check, but is now refused" in record.problem


def test_it_is_cancelled_between_batches_and_resumed(actor, federation, small_batches):
    record = uploaded(as_csv(*entity_rows(7)), federation, start=True)
    while not listed(federation):
        step(record)
    held = job_take(record.job_id)
    import_cancel(actor=actor, record=record)
    job_work(held)
    record = finished(record)
    assert (record.status, counts(record), len(listed(federation))) == (
        "cancelled",
        {"created": 2},
        2,
    )
    with pytest.raises(ValidationError, match="cannot be changed"):
        import_revise(actor=actor, record=record, readmit=True)

    record = finished(import_resume(actor=actor, record=record))
    assert (record.status, counts(record)) == ("done", {"created": 7})
    assert record.job.done == record.job.total


@pytest.mark.parametrize("steps", range(8))
def test_a_worker_that_was_given_up_on_writes_nothing_twice(
    federation, small_batches, time_machine, steps
):
    record = uploaded(as_csv(*entity_rows(6)), federation, start=True)
    for _ in range(steps):
        step(record)
    silent = job_take(record.job_id)
    time_machine.shift(60)
    successor = job_take(record.job_id)
    job_work(successor, seconds=0)
    job_work(silent)
    assert counts(finished(record)) == {"created": 6}
    assert AuditEntry.objects.filter(action="registration.admitted").count() == 6


def test_another_worker_checks_the_batches_and_one_that_dies_loses_its_part(
    tenant, federation, small_batches, time_machine
):
    record = uploaded(as_csv(*entity_rows(6)), federation)
    step(record)
    dead = JobPart.objects.order_by("pk")[1]
    JobPart.objects.filter(pk=dead.pk).update(due_at=timezone.now() + timedelta(seconds=30))
    job_assist(tenant.pk, record.job_id)
    assert (counts(record), list(JobPart.objects.all())) == ({"created": 4}, [dead])
    time_machine.shift(60)
    assert counts(finished(record)) == {"created": 6}


def test_a_suspension_during_the_import_stays(federation, small_batches):
    registration = register(federation, "https://rp5.example")
    record = uploaded(as_csv(*entity_rows(6)), federation, start=True)
    step(record)
    job_assist(record.tenant_id, record.job_id)
    suspend(registration)
    assert codes(finished(record)) == {"line 7": ["suspended"]}
    assert fetch(federation, "https://rp5.example").status_code == 404


def test_the_keys_that_were_previewed_are_the_ones_published(actor, federation, leaf):
    leaf.publish(authority_hints=[federation.identifier])
    record = previewed(f"{leaf.url}\n", federation)
    leaf.answers.clear()
    assert counts(finished(import_start(actor=actor, record=record))) == {"created": 1}
    assert (statement(federation, leaf.url)["jwks"], len(leaf.requests)) == (key_set(leaf.key), 1)


def test_a_dead_or_barred_host_refuses_only_its_row(federation, leaf):
    leaf.publish(authority_hints=[federation.identifier])
    record = imported(f"{leaf.url}/gone\n{leaf.url}\n{RP}\n", federation)
    assert codes(record) == {"line 1": ["unreachable"], "line 3": ["barred_address"]}
    assert listed(federation) == [leaf.url]


def test_columns_are_mapped_by_hand_after_the_file_was_refused(actor, federation):
    record = previewed(as_csv({"Dienst": RP, "Schlüssel": KEYS, "Type": "Web app"}), federation)
    assert (record.status, record.headings) == ("refused", ["Dienst", "Schlüssel", "Type"])
    assert "names no column entity_id" in record.problem
    mapping = {"entity_id": "Dienst", "jwks": "Schlüssel", "entity_type": ""}
    revised = finished(import_revise(actor=actor, record=record, mapping=mapping))
    assert (counts(revised), revised.columns) == (
        {"created": 1},
        {"entity_id": "Dienst", "jwks": "Schlüssel"},
    )
    with pytest.raises(ValidationError, match="Someone changed"):
        import_start(actor=actor, record=revised, preview=record.job.uid)
    missing = finished(import_revise(actor=actor, record=revised, mapping={"name": "Titel"}))
    assert "no column 'Titel'" in missing.problem
    with pytest.raises(ValidationError, match="Map only these columns"):
        import_revise(actor=actor, record=missing, mapping={"colour": "Type"})


def test_an_entry_that_lacks_a_key_is_not_read_by_a_lesser_name_for_it(federation):
    entries = [{"url": "https://website.example", "jwks": KEYS}, {"entity_id": RP, "jwks": KEYS}]
    record = imported(json.dumps(entries), federation)
    assert (codes(record)["entry 1"], listed(federation)) == (["required"], [RP])


def test_a_private_key_is_nowhere_in_the_clear(actor, federation):
    private = key_set(private=True)
    record = previewed(as_csv(*entity_rows(1, jwks=private, note=private)), federation)
    with storages["uploads"].open(record.upload_name) as upload:
        kept = repr(upload.read()) + everything_stored() + repr(list(refused_table(record)[1]))
    assert private["keys"][0]["d"] not in kept
    finished(import_start(actor=actor, record=record))
    assert not storages["uploads"].exists(record.upload_name)
    assert bytes(ImportBatch.objects.get().sealed_items) == b""


@pytest.mark.parametrize("way", ["discard", "age", "federation"])
def test_the_upload_goes_with_its_import(
    actor, federation, time_machine, django_capture_on_commit_callbacks, way
):
    record = previewed(as_csv(*entity_rows(1)), federation)
    imports_sweep()
    assert storages["uploads"].exists(record.upload_name)
    with django_capture_on_commit_callbacks(execute=True):
        if way == "discard":
            import_delete(actor=actor, record=record)
        elif way == "age":
            time_machine.shift(timedelta(days=31))
            imports_sweep()
        else:
            federation_delete(actor=actor, federation=federation)
    assert (Import.objects.exists(), storages["uploads"].exists(record.upload_name)) == (
        False,
        False,
    )


def test_a_file_past_the_limit_is_refused_by_its_size(actor, federation, tmp_path):
    with (tmp_path / "sparse").open("w+b") as file:
        file.truncate(2**30 + 1)
        with pytest.raises(ValidationError, match="larger than 1,073,741,824 bytes"):
            services.import_create(actor=actor, file=file, file_name="big", federation=federation)


def test_it_needs_the_right_at_every_step(federation, small_batches):
    with pytest.raises(PermissionDenied):
        uploaded(RP, federation, actor=person_with(Action.READ, federation))
    editor = person_with(Action.WRITE, federation)
    with pytest.raises(PermissionDenied):
        uploaded("name\nA", federation, actor=editor, kind="participants")
    record = uploaded(as_csv(*entity_rows(4)), federation, actor=editor, start=True)
    while not listed(federation):
        step(record)
    type(editor.subject).objects.filter(pk=editor.subject.pk).update(is_active=False)
    assert (finished(record).status, len(listed(federation))) == ("failed", 2)
    colleague = person_with(Action.WRITE, federation)
    assert finished(import_resume(actor=colleague, record=record)).status == "done"


@pytest.mark.parametrize("kind", Import.Kind.values)
def test_a_template_is_read_without_a_note(federation, kind):
    file = io.BytesIO()
    xlsx_write(file, *template_table(kind))
    record = previewed(file.getvalue(), federation, kind=kind)
    assert (record.row_count, record.notes, set(record.columns)) == (1, [], set(record.headings))


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(otto, admin_client, federation, file_format):
    for number, name in enumerate(["=1+1", "'-x", '@Café; "a",b', "x" * 255, "x" * 255, None]):
        identifier = f"https://rp{number}.example/{'p' * 300}"
        register(federation, identifier, name=name, organisation="+Org", intermediate=bool(number))
    register(federation, metadata={"oauth_client": {"description": "word " * 11_000}})
    suspend(register(federation, "https://suspended.example"))
    revoke(register(federation, "https://revoked.example"))
    otto.create("entity", name=" Padded and bare ", federatedBy=federation.uid)
    export = admin_client.get(f"/admin/entities/entity/export.{file_format}").getvalue()
    before = records_stored()
    record = imported(export, federation)
    assert (counts(record), record.notes) == ({"unchanged": 10}, [])
    assert records_stored() == before


def test_a_key_that_is_spread_over_rows_or_cells_is_not_handed_back(federation):
    (private,) = key_set(private=True)["keys"]
    body = "MIGHAgEAMBMGByqGSM49AgEGCCqGSM49AwEHBG0wawIBAQQg" + "A" * 16
    pem = f"entity_id,jwks\n{RP},-----BEGIN PRIVATE KEY-----\n{body}\n"
    for content, secret in [
        (pem, body),
        (json.dumps([{"entity_id": RP, **private}]), private["d"]),
    ]:
        _, rows = refused_table(imported(content, federation))
        assert secret not in repr(list(rows)) + everything_stored()


def test_entries_that_are_not_objects_are_refused_and_not_lost(federation):
    assert counts(imported(json.dumps([[RP, "A"], None, {}]), federation)) == {"refused": 3}


def test_a_broken_row_that_is_sent_back_uncorrected_stays_refused(federation):
    content = as_csv(*entity_rows(1, name="Smith", organisation="Jones")).rstrip() + ",Real Org\n"
    for _ in range(2):
        record = imported(content, federation)
        headings, (row,) = refused_table(record)
        assert (counts(record), row[-1]) == ({"refused": 1}, "Real Org")
        content = as_csv(dict(zip(headings, row, strict=True)))
