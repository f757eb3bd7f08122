"""Imports and refreshes with real workers, some of which die."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
import redis
import requests

from benchmarks.portal import CHECKOUT, eventually
from tests.support.deployments import descendants, sql
from tests.support.imports import as_csv, entity_rows
from tests.support.servers import WELL_KNOWN, LeafServer

SIZE = 4000
SUSPENDED = [f"https://rp{n}.example" for n in (10, 2900, 3999)]


class Script:
    def __init__(self, portal):
        self.url, self.session = f"{portal.url}/api/v1/", requests.Session()
        self.session.headers["Authorization"] = f"Bearer {portal.run('token', 'script', '--admin')}"

    def upload(self, content):
        form = {"federation": "edu", "start": "true"}
        return self.session.post(f"{self.url}imports/", form, files={"file": content}).json()["url"]

    def get(self, url):
        return self.session.get(url).json()

    def done(self, url):
        return eventually(
            lambda: (found := self.get(url))["status"] == "done" and found, seconds=180
        )

    def suspend(self, identifier):
        (found,) = self.get(f"{self.url}registrations/?entity_id={identifier}")["results"]
        self.session.post(f"{self.url}registrations/{found['id']}/suspend/").raise_for_status()


@contextmanager
def second_worker(portal):
    """With PostgreSQL it shares no folder with the first, as on another host."""
    environment = portal.environment | {"PORTAL_DATA_DIR": str(portal.data_dir)}
    if "DATABASE_URL" in environment:
        key = (portal.data_dir / "master.key").read_text()
        environment |= {"PORTAL_DATA_DIR": str(portal.folder / "other"), "PORTAL_MASTER_KEY": key}
    command = [sys.executable, "-m", "federation_portal.processes", "bulk"]
    with subprocess.Popen(command, cwd=CHECKOUT, env=environment, stdin=subprocess.PIPE) as worker:
        yield worker
        worker.kill()


def disaster(portal, *others):
    """Kill the workers for bulk jobs, and lose every message."""
    own = [pid for pid, args in descendants(portal.server.pid).items() if "processes bulk" in args]
    for pid in (*(each.pid for each in others), *own):
        os.kill(pid, signal.SIGKILL)
    if url := portal.environment.get("REDIS_URL"):
        redis.Redis.from_url(url).flushdb()
    for message in portal.data_dir.glob("queue/*.msg"):
        message.unlink(missing_ok=True)


def leases_lapse(portal):
    """In place of waiting half a minute."""
    for table in ("jobs_job", "jobs_jobpart"):
        sql(portal, f"UPDATE {table} SET due_at = '2020-01-01 00:00:00' WHERE due_at IS NOT NULL")


def count(portal, rows):
    return sql(portal, f"SELECT count(*) FROM {rows}")[0][0]


def test_every_row_ends_up_once_and_no_suspended_entity_comes_back(any_portal, leaf):
    portal = any_portal.serve()
    anchor, script, rows = portal.run("federation", "edu"), Script(portal), entity_rows(SIZE)
    script.done(script.upload(as_csv(*(row for row in rows if row["entity_id"] in SUSPENDED))))
    for identifier in SUSPENDED:
        script.suspend(identifier)

    # One row's host does not answer yet, so neither import can end before the disaster.
    released = threading.Event()
    leaf.publish()
    answer = leaf.answers[WELL_KNOWN]
    leaf.answers[WELL_KNOWN] = lambda handler: released.wait(60) and answer
    rows[3000] = {"entity_id": leaf.url, "entity_type": "", "jwks": ""}
    with second_worker(portal) as second:
        urls = [script.upload(as_csv(*rows)) for _ in range(2)]
        eventually(lambda: count(portal, "entities_entity") > 500)
        disaster(portal, second)
    assert count(portal, "entities_entity") < SIZE
    released.set()
    with second_worker(portal) as second:
        leases_lapse(portal)
        first, again = (script.done(url)["counts"] for url in urls)
        assert first["created"] + again["created"] == SIZE - len(SUSPENDED)
        assert (
            first["created"] + first["unchanged"] == again["created"] + again["unchanged"] == SIZE
        )
        assert count(portal, "audit_auditentry WHERE action = 'registration.admitted'") == SIZE
        live = [row["entity_id"] for row in rows if row["entity_id"] not in SUSPENDED]
        assert requests.get(f"{anchor}/list").json() == live

        sql(portal, "UPDATE federations_document SET issued_at = 0")
        with portal.start("refresh", "--federation", "edu") as command:
            while not count(portal, "jobs_jobpart"):
                assert command.poll() is None
            disaster(portal, command, second)
    assert count(portal, "federations_document WHERE issued_at = 0")
    script.suspend(live.pop())
    leases_lapse(portal)
    (job,) = script.get(f"{script.url}jobs/?kind=federation.resign")["results"]
    assert "fell silent" in script.done(job["url"])["setbacks"][0]["error"]
    assert count(portal, "federations_document WHERE issued_at = 0") == 0
    assert count(portal, "federations_document") == len(live) + 1
    assert requests.get(f"{anchor}/list").json() == live
    assert "Traceback" not in portal.output


@pytest.mark.extended
def test_one_import_spreads_over_two_workers_and_holds_back_no_refresh(any_portal):
    portal = any_portal.serve()
    portal.run("federation", "edu")
    script, released = Script(portal), threading.Event()
    with second_worker(portal), LeafServer() as one, LeafServer() as other:
        # Each of two batches has a host that keeps its worker waiting.
        lines = [f"https://rp{n}.example" for n in range(1000)]
        for start, host in ((0, one), (500, other)):
            for n in range(12):
                lines[start + n] = f"{host.url}/{n}"
                host.answers[f"/{n}{WELL_KNOWN}"] = lambda handler: released.wait(90) and None
        url = script.upload("\n".join(lines))
        eventually(lambda: count(portal, "jobs_jobpart WHERE lease > 0") == 2)
        sql(portal, "UPDATE federations_document SET refresh_at = 0")
        eventually(lambda: not count(portal, "federations_document WHERE refresh_at = 0"))
        assert count(portal, "jobs_jobpart") == 2
        released.set()
        assert script.done(url)["counts"]["refused"] == 1000
