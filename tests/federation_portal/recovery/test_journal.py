import errno

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from federation_portal.celery import app
from federation_portal.recovery import journal, journal_files
from federation_portal.recovery.journal_files import Reading
from federation_portal.recovery.models import Journal, PendingLine
from federation_portal.recovery.selectors import journal_failure
from federation_portal.recovery.tasks import journal_sweep
from tenants.access.models import Action
from tenants.keys.master_key import master_key_generate
from tests.support.records import (
    browser_for,
    fetch,
    person_with,
    register,
    register_many,
    suspend,
)
from tests.support.threads import at_once

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def place(federation):
    """Where a backup made now would be."""
    journal_sweep()
    return Journal.objects.get()


@pytest.fixture
def three(federation):
    return [register(federation, f"https://{name}.example") for name in "abc"]


def withdrawn(reading):
    events = (event for batch in reading.batches() for event in batch)
    return [each.details["identifier"][8] for each in events if "suspended" in each.action]


def test_a_withdrawal_is_on_the_disk_when_its_service_returns(place, three, journal_dir):
    suspend(three[0], "A private matter")
    with transaction.atomic():
        suspend(three[1])
        transaction.set_rollback(True)
    suspend(three[2])
    reading = Reading([journal_dir], place)
    assert (withdrawn(reading), reading.defects) == (["a", "c"], [])
    assert not PendingLine.objects.exists()
    assert {path.stat().st_mode & 0o777 for path in journal_dir.iterdir()} == {0o600}


def test_a_crash_after_the_commit_leaves_it_to_the_sweep(place, three, journal_dir, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(journal, "journal_write", lambda: None)
        suspend(three[0])
    assert withdrawn(Reading([journal_dir], place)) == []
    app.tasks[app.conf.beat_schedule["journal.sweep"]["task"]]()
    assert withdrawn(Reading([journal_dir], place)) == ["a"]


def test_writers_at_once_leave_no_gap(place, three, journal_dir):
    at_once(*(lambda each=each: suspend(each) for each in three), journal_sweep)
    reading = Reading([journal_dir], place)
    assert (sorted(withdrawn(reading)), reading.defects) == (["a", "b", "c"], [])


def test_a_full_disk_blocks_no_suspension_and_is_noticed_and_made_good(
    place, three, federation, tenant, journal_dir, monkeypatch, caplog
):
    created, person = journal_files._created, person_with(Action.ADMIN, tenant)

    def without_room(path, mode):
        if path.suffix == ".lines":
            raise OSError(errno.ENOSPC, "No space left on device")
        return created(path, mode)

    with monkeypatch.context() as patch:
        patch.setattr(journal_files, "_created", without_room)
        assert suspend(three[0]) == 1
    assert fetch(federation, three[0].identifier).status_code == 404
    assert "No space left" in journal_failure()
    assert "No space left" in caplog.text
    assert "has a gap" in Reading([journal_dir], place).defects[0]
    page = browser_for(person).get("/admin/").text
    assert "journal of withdrawals cannot be written" in page
    assert str(journal_dir) not in page
    person.subject.account.is_operator = True
    person.subject.account.save()
    assert "No space left" in browser_for(person).get("/admin/").text

    journal_sweep()
    reading = Reading([journal_dir], place)
    assert (withdrawn(reading), reading.defects, journal_failure()) == (["a"], [], "")


def test_a_torn_line_spoils_no_other(place, three, journal_dir):
    suspend(three[0])
    lines = journal_dir / f"{place}.lines"
    lines.write_bytes(lines.read_bytes() + b"000000000002 AQID")
    assert Reading([journal_dir], place).defects == []
    suspend(three[1])
    reading = Reading([journal_dir], place)
    assert (withdrawn(reading), reading.defects) == (["a", "b"], [])


def test_what_is_lost_or_changed_counts_as_no_journal(
    place, three, journal_dir, settings, subtests, tmp_path
):
    for each in three:
        suspend(each)
    lines, head = journal_dir / f"{place}.lines", journal_dir / f"{place}.head"
    a, b, c = lines.read_bytes().splitlines(keepends=True)
    for name, (content, left) in {
        "begun after the backup": (b + c, "bc"),
        "a gap": (a + c, "ac"),
        "cut short": (a + b, "ab"),
        "torn": (a + b + c[:-20], "ab"),
        "renumbered": (a + b[:13] + c[13:] + c, "ac"),
    }.items():
        with subtests.test(name):
            lines.write_bytes(content)
            reading = Reading([journal_dir], place)
            assert "1 of 3 lines" in reading.defects[0]
            assert withdrawn(reading) == list(left)
    lines.write_bytes(a + b + c)

    assert "no journal" in Reading([tmp_path / "none"], place).defects[0]
    assert "another deployment" in Reading([journal_dir], Journal()).defects[0]
    later = Journal(deployment=place.deployment, series=place.series, number=4)
    assert "does not reach" in Reading([journal_dir], later).defects[0]
    key, settings.PORTAL_MASTER_KEY = settings.PORTAL_MASTER_KEY, master_key_generate()
    assert "another master key" in Reading([journal_dir], place).defects[0]
    settings.PORTAL_FORMER_MASTER_KEYS = [key]
    assert Reading([journal_dir], place).defects == []
    head.write_bytes(b"")
    assert "is damaged" in Reading([journal_dir], place).defects[0]
    head.unlink()
    assert "does not reach" in Reading([journal_dir], place).defects[0]


def test_the_folders_of_several_hosts_make_one_journal(place, three, settings, tmp_path):
    hosts = web, other, worker = [tmp_path / name for name in ("web", "other", "worker")]
    for registration, settings.PORTAL_JOURNAL_DIR in zip(three, (web, web, other), strict=True):
        suspend(registration)
    settings.PORTAL_JOURNAL_DIR = worker
    journal_sweep()
    reading = Reading(hosts[::-1], place)
    assert (withdrawn(reading), reading.defects) == (["a", "b", "c"], [])
    assert "has a gap" in Reading([web, worker], place).defects[0]
    assert "No worker wrote" in Reading([web], place).defects[0]


def test_an_import_touches_no_journal(federation, journal_dir):
    with CaptureQueriesContext(connection) as queries:
        register_many(federation, 3)
    assert not [each for each in queries if "recovery_" in each["sql"]]
    assert not journal_dir.exists()
