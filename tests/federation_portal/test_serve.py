"""`serve`, with its real processes."""

import json
import os
import secrets
import signal
import socket

import pytest
import requests

from benchmarks.portal import eventually, free_port
from tests.support.deployments import descendants, processes, sql
from tests.support.jose import claims_of, key_set, verified
from tests.support.records import RP
from tests.support.servers import WELL_KNOWN


def publish_one(portal, *options):
    anchor = portal.run("federation", "edu", *options)
    (portal.folder / "one.json").write_text(json.dumps([{"entity_id": RP, "jwks": key_set()}]))
    portal.run("register", "one.json", "--federation", "edu")
    return anchor


def failure(portal, *arguments):
    result = portal.attempt(*arguments)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    return result.stderr


def test_the_demo_runs_and_a_second_run_keeps_its_data_and_address(new_portal):
    portal = new_portal
    portal.serve("--demo")
    assert str(portal.data_dir / "mail") in portal.output
    assert f"PORTAL_DATA_DIR={portal.data_dir}" in portal.output
    assert (portal.data_dir / "master.key").stat().st_mode & 0o777 == 0o600
    assert portal.data_dir.stat().st_mode & 0o777 == 0o700
    example = portal.output.split("curl '")[1].split("'")[0]
    keys = requests.get(f"{portal.url}/federations/demo/jwks.json").json()
    first = verified(requests.get(example).content, keys)
    assert "Remove the demo" in requests.get(portal.sign_in_link).text
    assert "DEBUG" not in requests.get(f"{portal.url}/nope").text
    with pytest.raises(ConnectionRefusedError):  # It would answer here if bound to all addresses.
        socket.create_connection(("127.0.0.2", portal.port))
    assert "already in use" in failure(portal, "serve")
    assert portal.stop() == 0

    assert portal.url in failure(portal, "serve", "--port", free_port())
    portal.serve("--demo", name_port=False)
    assert verified(requests.get(example).content, keys) == first
    assert "Remove the demo" in requests.get(portal.sign_in_link).text

    portal.run("demo", "--remove")
    portal.stop()
    portal.serve("--demo")
    assert "No federation is published" in requests.get(portal.url).text


@pytest.mark.parametrize(
    "how",
    [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.extended), signal.SIGKILL],
    ids=str,
)
def test_a_signal_stops_every_process(portal, how):
    portal.serve()
    started = descendants(portal.server.pid)
    for role in ("web", "worker", "bulk", "scheduler"):
        assert any(f"processes {role}" in args for args in started.values())
    assert portal.stop(how) == (-how if how == signal.SIGKILL else 0)
    eventually(lambda: not started.keys() & processes().keys())
    assert "Traceback" not in portal.output


def test_workers_refresh_on_schedule_after_a_crash_and_after_downtime(any_portal):
    portal = any_portal.serve()
    anchor = publish_one(portal, "--lifetime", 60)
    urls = [f"{anchor}/fetch?sub={RP}", anchor + WELL_KNOWN]

    def served():
        return [requests.get(url) for url in urls]

    (worker,) = (
        pid for pid, args in descendants(portal.server.pid).items() if "processes worker" in args
    )
    eventually(lambda: requests.get(urls[0]).ok)
    os.kill(worker, signal.SIGKILL)
    for _ in range(2):  # A new worker sweeps once by itself. The second time needs the scheduler.
        before = {response.content for response in served()}
        sql(portal, "UPDATE federations_document SET refresh_at = 0")
        eventually(lambda before=before: before.isdisjoint(each.content for each in served()))

    portal.stop()
    sql(portal, "UPDATE federations_document SET refresh_at = 0, expires_at = 1")
    portal.serve()
    eventually(lambda: all(response.ok for response in served()))
    statement, configuration = served()
    assert verified(statement.content, claims_of(configuration.content)["jwks"])["sub"] == RP

    portal.run("suspend", RP, "--federation", "edu")
    assert {requests.get(urls[0]).status_code for _ in range(20)} == {404}
    assert "Traceback" not in portal.output


@pytest.mark.extended
def test_a_busy_port_is_reported_and_fixes_no_address(portal):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert f"Port {port} is already in use" in failure(portal, "serve", "--port", port)
    portal.serve()
    assert "Start with a federation" in requests.get(portal.sign_in_link).text


def test_a_lost_or_wrong_master_key_stops_the_start(portal):
    portal.serve().run("federation", "edu")
    portal.stop()
    key_file = portal.data_dir / "master.key"
    key_file.unlink()
    assert "no master key" in failure(portal, "serve")
    assert not key_file.exists()
    portal.environment["PORTAL_MASTER_KEY"] = secrets.token_urlsafe(32)
    assert "does not open" in failure(portal, "serve")
    assert "does not open" in failure(portal, "refresh", "--federation", "edu")


@pytest.mark.parametrize(
    "name", ["PORTAL_MASTER_KEY", "PORTAL_URL", "PORTAL_OUTBOUND", "DATABASE_URL"]
)
def test_a_bad_setting_is_named(portal, name):
    portal.environment[name] = "nonsense"
    assert name in failure(portal, "serve", "--port", portal.port)


def test_a_command_without_a_portal_says_so_and_creates_nothing(new_portal):
    portal = new_portal
    assert "There is no portal in" in failure(portal, "token", "robot")
    assert "register" in portal.run("--help")
    assert not portal.data_dir.exists()


@pytest.mark.extended
def test_behind_a_proxy_the_issuer_is_the_portal_url(portal):
    portal.environment["PORTAL_URL"] = "https://ra.example/portal-path"
    anchor = publish_one(portal.serve())
    assert anchor == "https://ra.example/portal-path/federations/edu"
    url = f"{portal.url}/portal-path/federations/edu/fetch?sub={RP}"
    assert claims_of(requests.get(url, headers={"Host": "ra.example"}).content)["iss"] == anchor
    assert requests.get(url).status_code == 404
