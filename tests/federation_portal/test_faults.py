"""`serve` on a small disk of its own, with an HSM and a clock that the tests play with.

The faults of PostgreSQL, Redis and the scheduler are in test_cluster.py.
"""

import errno
import json
import subprocess
import time
from contextlib import contextmanager

import pytest
import requests

from benchmarks.portal import CHECKOUT, eventually
from tests.support import needs
from tests.support.deployments import softhsm_create, sql
from tests.support.jose import claims_of, key_set, verified

MEMBERS = [f"https://member{number}.example" for number in range(60)]
HOUR = 3600


class FragilePortal:
    def __init__(self, portal, outside):
        self.portal, self.outside, self.spare = portal, outside, iter(MEMBERS[1:])
        self.clock_set(0)
        portal.environment |= softhsm_create(outside) | {
            "PYTHONPATH": str(CHECKOUT / "tests/support/set_clock"),
            "TEST_CLOCK_FILE": str(outside / "clock"),
            "PORTAL_EXPORT_DIR": str(portal.data_dir / "export"),
        }
        portal.serve()
        self.anchor = portal.run("federation", "edu", "--lifetime", HOUR)
        self.token = portal.run("token", "robot", "--admin")
        assert self.api("POST", "keys/edu/start/", {"in_hsm": True}).ok
        assert self.api("POST", "keys/edu/switch/", {"early": True}).ok
        rows = [{"entity_id": each, "jwks": key_set()} for each in MEMBERS]
        (portal.folder / "members.json").write_text(json.dumps(rows))
        portal.run("register", "members.json", "--federation", "edu")
        self.keys = requests.get(f"{self.anchor}/jwks.json").json()
        self.uids = dict(sql(portal, "SELECT identifier, uid FROM federations_registration"))

    def clock_set(self, offset_seconds):
        (self.outside / "clock.new").write_text(f"{offset_seconds:+d}")
        (self.outside / "clock.new").replace(self.outside / "clock")

    def api(self, method, path, body=None):
        headers = {"Authorization": f"Bearer {self.token}"}
        return requests.request(
            method, f"{self.portal.url}/api/v1/{path}", json=body, headers=headers
        )

    def change(self, verb, identifier):
        return self.api("POST", f"registrations/{self.uids[identifier]}/{verb}/", {})

    def fetch(self, identifier=MEMBERS[0]):
        return requests.get(f"{self.anchor}/fetch?sub={identifier}")

    def statement(self):
        answer = self.fetch()
        return verified(answer.content, self.keys) if answer.ok else {}

    def all_come_due(self):
        sql(self.portal, "UPDATE federations_document SET refresh_at = 0")

    def is_fresh(self):
        soon = time.time() + 60
        return not sql(self.portal, f"SELECT 1 FROM federations_document WHERE refresh_at < {soon}")

    def exported(self):
        """By subject. One that is half-written would not verify."""
        files = (self.portal.data_dir / "export/public/main/edu/fetch").glob("*/*")
        tokens = [_unless_gone(path) for path in files]
        return {verified(each, self.keys)["sub"]: each for each in tokens if each is not None}

    def export_is_current(self):
        stored = "SELECT subject, body FROM federations_document WHERE subject != ''"
        return self.exported() == dict(sql(self.portal, stored))


def _unless_gone(path):
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


@pytest.fixture(scope="module")
def fragile_portal(on_sqlite, tmp_path_factory):
    needs.root()
    portal = on_sqlite(tmp_path_factory.mktemp("fragile"))
    tables = portal.data_dir.rename(portal.folder / "tables")
    portal.data_dir.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=48m", "small", portal.data_dir], check=True)
    try:
        for file in tables.glob("portal.sqlite3*"):
            (portal.data_dir / file.name).write_bytes(file.read_bytes())
        with portal:
            yield FragilePortal(portal, portal.folder)
            assert portal.stop() == 0
            assert "is being started again" not in portal.output
    finally:
        subprocess.run(["umount", "--lazy", portal.data_dir], check=True)


@contextmanager
def disk_full(portal):
    # Or SQLite would go on for a while in the space that its log already has.
    eventually(lambda: sql(portal, "PRAGMA wal_checkpoint(TRUNCATE)")[0][0] == 0)
    filler = portal.data_dir / "filler"

    def fill():
        with filler.open("ab", buffering=0) as file, pytest.raises(OSError) as full:  # noqa: PT011, PT012
            while True:
                file.write(bytes(2**20))
        assert full.value.errno == errno.ENOSPC

    fill()
    try:
        yield fill
    finally:
        filler.unlink()


def test_the_disk_is_full(fragile_portal):
    portal, answers = fragile_portal, {}
    eventually(portal.export_is_current)
    portal.all_come_due()
    with disk_full(portal.portal) as fill:
        for _ in range(30):  # Long enough for every sweep to meet it.
            fill()
            identifier = next(portal.spare)
            answers[identifier] = portal.change("suspend", identifier)
            assert portal.statement()["sub"] == MEMBERS[0]
            assert MEMBERS[0] in portal.exported()
            time.sleep(0.5)
        refusals = [each for each in answers.values() if not each.ok]
        assert {(each.status_code, each.headers["Retry-After"]) for each in refusals} == {
            (503, "5")
        }
        assert "disk is full" in refusals[0].text

    for identifier, answer in answers.items():
        assert portal.fetch(identifier).status_code == (404 if answer.ok else 200)
    assert portal.change("suspend", next(portal.spare)).ok
    portal.all_come_due()
    eventually(portal.is_fresh)
    eventually(portal.export_is_current)
    assert sql(portal.portal, "PRAGMA integrity_check") == [("ok",)]


def test_the_hsm_is_away(fragile_portal):
    portal, identifier = fragile_portal, next(fragile_portal.spare)
    eventually(portal.is_fresh)
    tokens, before = portal.outside / "tokens", portal.fetch().content
    away = tokens.rename(tokens.with_name("away"))
    try:
        portal.all_come_due()
        assert portal.change("suspend", identifier).ok
        assert portal.fetch(identifier).status_code == 404
        refusal = portal.change("reinstate", identifier)
        assert not refusal.ok
        assert "HSM" in refusal.text
        assert "goes on as a job" in portal.portal.attempt("refresh", "--federation", "edu").stderr
        eventually(lambda: "Signing has to wait" in portal.portal.output)
        assert portal.fetch().content == before
    finally:
        away.rename(tokens)
    eventually(lambda: portal.fetch().content != before and portal.is_fresh())
    eventually(lambda: not sql(portal.portal, "SELECT 1 FROM jobs_job WHERE status != 'done'"))
    assert portal.fetch(identifier).status_code == 404
    eventually(lambda: portal.change("reinstate", identifier).ok)
    assert portal.statement()


def test_a_wrong_pin_stops_the_start(fragile_portal, monkeypatch):
    monkeypatch.setitem(fragile_portal.portal.environment, "PORTAL_PKCS11_PIN", "1234")
    result = fragile_portal.portal.attempt("worker")
    assert result.returncode == 78
    assert result.stderr.strip().endswith("The HSM refuses PORTAL_PKCS11_PIN: PinIncorrect.")


def test_the_clock_jumps_forward_and_back(fragile_portal):
    portal, ahead = fragile_portal, 30 * HOUR
    early, late = next(portal.spare), next(portal.spare)

    def is_dated(offset):
        return abs(portal.statement().get("iat", 0) - offset - time.time()) < HOUR / 2

    def updated(identifier):
        page = requests.get(f"{portal.anchor}/list_extended?audit_timestamps=true").json()
        (row,) = (e for e in page["immediate_subordinate_entities"] if e["id"] == identifier)
        return row["updated"]

    portal.clock_set(ahead)
    eventually(lambda: is_dated(ahead))
    assert portal.change("suspend", early).ok
    eventually(
        lambda: sql(
            portal.portal, "SELECT 1 FROM jobs_heartbeat WHERE seen_at > datetime('now', '+1 day')"
        )
    )

    portal.clock_set(0)
    eventually(lambda: is_dated(0))
    assert "The clock has gone back" in portal.portal.output
    assert portal.change("suspend", late).ok
    assert updated(late) >= updated(early) > time.time() + ahead - HOUR
    assert [portal.fetch(each).status_code for each in (early, late)] == [404, 404]
    # The scheduler has not slept on.
    before = portal.fetch().content
    portal.all_come_due()
    eventually(lambda: portal.fetch().content != before)
    eventually(portal.export_is_current)
    assert all(claims_of(each)["iat"] <= time.time() for each in portal.exported().values())
