"""A deployment as deploy/ describes it: nginx with TLS, two web servers, two workers, the
scheduler and the export, on a PostgreSQL and a Redis that the tests take away.
"""

import json
import re
import secrets
import shlex
import threading
import time
from contextlib import ExitStack

import pytest
import redis
import requests

from benchmarks.portal import CHECKOUT, Portal, eventually
from tests.support.daemons import Nginx, Postgresql, Redis, listens, open_folder
from tests.support.deployments import sql
from tests.support.jose import claims_of, key_set, verified
from tests.support.servers import WELL_KNOWN

LIFETIME_SECONDS = 60
MEMBERS = [f"https://member{number}.example" for number in range(30)]
_MAIL_QUEUED = """
from django_scopes import scope
with scope(tenant=Tenant.objects.get()):
    for number in range(200):
        audience = {"writers_of": [], "people": [], "addresses": [f"reader{number}@a.example"]}
        Notice.objects.create(route="command", title="Hello", text="Hello", audience=audience)
"""


class Cluster:
    def __init__(self, folder, stack):
        self.postgresql = stack.enter_context(Postgresql(folder))
        self.redis = stack.enter_context(Redis(folder))
        self.nginx = stack.enter_context(Nginx(folder, export=folder / "export"))
        self.portal = Portal(
            folder,
            PORTAL_URL=self.nginx.url,
            PORTAL_MASTER_KEY=secrets.token_urlsafe(32),
            DATABASE_URL=self.postgresql.url,
            REDIS_URL=self.redis.url,
            PORTAL_EXPORT_DIR=str(folder / "export"),
            PORTAL_TRUSTED_PROXIES="127.0.0.1",
        )
        self.processes, self.spare = {}, iter(MEMBERS[1:])
        stack.callback(lambda: self.stop(*self.processes))

        self.sign_in_link = self.portal.run("setup").split("Sign in: ")[1].split()[0]
        self.start("web1", "web2", "worker", "worker#2", "scheduler", "export")
        self.anchor = self.portal.run("federation", "edu", "--lifetime", LIFETIME_SECONDS)
        rows = [{"entity_id": each, "jwks": key_set()} for each in MEMBERS]
        (folder / "members.json").write_text(json.dumps(rows))
        self.portal.run("register", "members.json", "--federation", "edu")
        self.token = self.portal.run("token", "robot", "--admin")
        self.keys = self.ask("/jwks.json").json()

    def start(self, *names):
        """With the commands of the systemd units."""
        ports = dict(zip(("8001", "8002"), self.nginx.web_ports, strict=True))
        for name in names:
            unit = CHECKOUT / f"deploy/systemd/{name.partition('#')[0]}.env"
            (assignment,) = shlex.split(unit.read_text())
            words = [ports.get(word, word) for word in assignment.split("=")[1].split()]
            fewer = ["--processes", 1] if "web" in words else []
            self.processes[name] = self.portal.launch(name, *words, *fewer)
        eventually(lambda: self.readiness() == [200, 200])

    def stop(self, *names):
        stopping = [self.processes.pop(name) for name in names]
        for process in stopping:
            process.terminate()
        return [process.wait(60) for process in stopping]

    def directly(self, path, **options):
        """The answer of each web server."""
        options["headers"] = {"Host": f"localhost:{self.nginx.port}"} | options.get("headers", {})
        ports = filter(listens, self.nginx.web_ports)
        return [requests.get(f"http://127.0.0.1:{port}{path}", **options) for port in ports]

    def readiness(self):
        return [each.status_code for each in self.directly("/readyz")]

    def ask(self, path):
        return self.nginx.ask(self.anchor + path)

    def fetch(self, identifier=MEMBERS[0]):
        return self.ask(f"/fetch?sub={identifier}")

    def statuses(self, identifier):
        answers = self.directly(f"/federations/edu/fetch?sub={identifier}")
        return [each.status_code for each in answers]

    def api(self, method, path, body=None):
        headers = {"Authorization": f"Bearer {self.token}"}
        return self.nginx.ask(self.nginx.url + path, method, json=body, headers=headers)

    def suspend(self, identifier, uid):
        return self.api("POST", f"/api/v1/registrations/{uid}/suspend/", {"reason": identifier})

    def take_member(self):
        identifier = next(self.spare)
        query = f"SELECT uid FROM federations_registration WHERE identifier = '{identifier}'"
        return identifier, sql(self.portal, query)[0][0]

    def refreshes(self):
        """Wait until the workers have signed everything anew, on the scheduler's word alone."""
        sql(self.portal, "UPDATE federations_document SET refresh_at = 0, issued_at = 1")
        old = "SELECT 1 FROM federations_document WHERE issued_at = 1"
        eventually(lambda: not sql(self.portal, old))
        assert verified(self.fetch().content, self.keys)["exp"] > time.time()

    def exported(self):
        statements = (self.portal.folder / "export/public/main/edu/fetch").glob("*/*")
        return {claims_of(path.read_bytes())["sub"] for path in statements}

    def output(self):
        return "".join(path.read_text() for path in self.portal.folder.rglob("*.log"))


@pytest.fixture(scope="module")
def cluster():
    with open_folder() as folder, ExitStack() as stack:
        cluster = Cluster(folder, stack)
        yield cluster
        assert [name for name, each in cluster.processes.items() if each.poll() is not None] == []
        output = cluster.output()
        assert cluster.stop(*cluster.processes) == [0] * 6
        link_secret = cluster.sign_in_link.rstrip("/").rpartition("/")[2]
        master_key = cluster.portal.environment["PORTAL_MASTER_KEY"]
        for secret in (master_key, Postgresql.password, Redis.password, cluster.token, link_secret):
            assert secret not in output


def test_it_is_safe_behind_tls(cluster):
    page = cluster.nginx.ask(cluster.sign_in_link)
    assert "<title>Overview" in page.text
    assert all(cookie.secure for answer in page.history for cookie in answer.cookies)
    for answer in (page, cluster.fetch()):
        assert answer.headers["Strict-Transport-Security"] == "max-age=31536000"
    assert cluster.nginx.ask(f"{cluster.nginx.url}/static/admin/css/base.css").ok
    assert "no issues" in cluster.portal.run("check", "--deploy", "--fail-level", "DEBUG")

    plain = requests.get(f"http://127.0.0.1:{cluster.nginx.plain_port}/a", allow_redirects=False)
    assert plain.headers["Location"] == "https://127.0.0.1/a"
    # The portal believes nginx, which passes on none of a client's claims.
    claims = {"Tenant-ID": "nobody", "X-Forwarded-Proto": "http"}
    assert cluster.nginx.ask(cluster.anchor, headers=claims, allow_redirects=False).ok
    for name, status in (("Tenant-ID", 404), ("X-Forwarded-Proto", 301)):
        answers = cluster.directly("/", headers={name: claims[name]}, allow_redirects=False)
        assert [each.status_code for each in answers] == [status] * 2


def test_a_wrong_or_missing_secret_stops_each_start(cluster):
    for command, variables, message in (
        ("web", {"PORTAL_MASTER_KEY": ""}, "no master key"),
        ("worker", {"PORTAL_MASTER_KEY": secrets.token_urlsafe(32)}, "does not open"),
        ("scheduler", {"REDIS_URL": cluster.redis.url.replace("secret", "guess")}, "REDIS_URL"),
        ("setup", {"DATABASE_URL": cluster.postgresql.url.replace("secret", "guess")}, "password"),
    ):
        other = Portal(cluster.portal.folder)
        other.environment = cluster.portal.environment | variables
        result = other.attempt(command)
        assert result.returncode == 1
        assert "Traceback" not in result.stderr
        assert message in result.stderr


def test_a_suspension_shows_everywhere_and_the_export_outlives_the_web_servers(cluster):
    identifier, uid = cluster.take_member()
    eventually(lambda: identifier in cluster.exported())
    assert cluster.suspend(identifier, uid).ok
    assert cluster.statuses(identifier) == [404, 404]
    eventually(lambda: identifier not in cluster.exported())

    cluster.stop("web1")
    assert {cluster.api("GET", "/api/v1/whoami/").status_code for _ in range(6)} == {200}
    cluster.stop("web2")
    configuration = cluster.ask(WELL_KNOWN).content
    assert verified(cluster.fetch().content, claims_of(configuration)["jwks"])["sub"] == MEMBERS[0]
    assert cluster.fetch(identifier).status_code == 404
    assert cluster.api("GET", "/api/v1/whoami/").status_code == 503
    cluster.start("web1", "web2")
    eventually(lambda: cluster.api("GET", "/api/v1/whoami/").ok)


def test_two_schedulers_do_nothing_twice(cluster):
    cluster.start("scheduler#2")
    # No message tells of these, so only the sweeps can find them, and all workers at once.
    cluster.portal.run("shell", "--command", _MAIL_QUEUED)

    def recipients():
        mails = (path.read_text() for path in (cluster.portal.data_dir / "mail").iterdir())
        return re.findall(r"^To: (reader\d+)@", "\n".join(mails), re.MULTILINE)

    eventually(lambda: not sql(cluster.portal, "SELECT 1 FROM notices_notice WHERE due_at NOTNULL"))
    cluster.refreshes()
    assert sorted(recipients()) == sorted(f"reader{number}" for number in range(200))
    # The second has been at work: alone, it keeps the statements fresh.
    cluster.stop("scheduler")
    cluster.refreshes()


def test_postgresql_crashes_under_writes_and_an_import(cluster):
    members, answers = [cluster.take_member() for _ in range(20)], {}

    def keep_suspending():
        for identifier, uid in members:
            answers[identifier] = cluster.suspend(identifier, uid)
            time.sleep(0.1)

    job = _import(cluster, "crash", 2000)
    eventually(lambda: _imported(cluster, "crash")[0])
    writer = threading.Thread(target=keep_suspending)
    writer.start()
    eventually(lambda: answers)
    with cluster.postgresql.away():
        writer.join()
        assert cluster.readiness() == cluster.statuses(MEMBERS[0]) == [503, 503]
        assert [each.status_code for each in cluster.directly("/healthz")] == [200, 200]
        assert verified(cluster.fetch().content, cluster.keys)["sub"] == MEMBERS[0]
        leaked = next(cluster.spare)
        cluster.portal.run("export", "--suspend", leaked, "--federation", "edu")
        assert cluster.fetch(leaked).status_code == 404

    assert {each.status_code for each in answers.values()} == {200, 503}
    assert all("Retry-After" in each.headers for each in answers.values() if not each.ok)
    eventually(lambda: cluster.readiness() == [200, 200])
    for identifier in (leaked, *(each for each in answers if answers[each].ok)):
        eventually(lambda identifier=identifier: cluster.statuses(identifier) == [404, 404])
    eventually(lambda: cluster.api("GET", job).json()["status"] == "done", seconds=300)
    assert _imported(cluster, "crash") == (2000, 2000, 2000)
    eventually(lambda: cluster.exported() == set(cluster.ask("/list").json()))
    cluster.refreshes()


def test_redis_is_down_until_the_statements_have_expired(cluster):
    identifier, uid = cluster.take_member()
    cluster.refreshes()
    # So that a worker is in the middle of a task, and cannot acknowledge it.
    interrupted = _import(cluster, "interrupted", 1500)
    eventually(lambda: cluster.api("GET", interrupted).json()["status"] == "writing")
    with cluster.redis.away():
        assert cluster.suspend(identifier, uid).ok
        assert cluster.statuses(identifier) == [404, 404]
        job = _import(cluster, "waiting", 3)
        eventually(lambda: identifier not in cluster.exported())
        assert cluster.readiness() == [200, 200]
        last_served = None
        while (answer := cluster.fetch()).ok:
            last_served = verified(answer.content, cluster.keys)
            time.sleep(1)
        assert time.time() >= last_served["exp"]
        assert (answer.status_code, cluster.statuses(MEMBERS[0])) == (503, [503, 503])
    eventually(lambda: cluster.statuses(MEMBERS[0]) == [200, 200])
    eventually(lambda: cluster.api("GET", job).json()["status"] == "done")
    assert _imported(cluster, "waiting") == (3, 3, 3)
    assert cluster.statuses(identifier) == [404, 404]
    eventually(lambda: _imported(cluster, "interrupted") == (1500, 1500, 1500))
    with redis.from_url(cluster.redis.url) as server:
        eventually(lambda: sum(each["cmd"] == "brpop" for each in server.client_list()) == 4)


def _import(cluster, word, rows):
    """Start one through the API, and return its path."""
    keys = json.dumps(key_set())
    lines = (f'{{"entity_id": "https://{word}{n}.example", "jwks": {keys}}}\n' for n in range(rows))
    answer = cluster.nginx.ask(
        f"{cluster.nginx.url}/api/v1/imports/",
        "POST",
        headers={"Authorization": f"Bearer {cluster.token}"},
        data={"federation": "edu", "start": "true"},
        files={"file": ("rows.jsonl", "".join(lines))},
    )
    assert answer.ok, answer.text
    return answer.headers["Location"].removeprefix(cluster.nginx.url)


def _imported(cluster, word):
    """How many entities, registrations and statements."""
    return tuple(
        sql(cluster.portal, f"SELECT count(*) FROM {table} LIKE 'https://{word}%'")[0][0]
        for table in (
            "entities_entity WHERE identifier",
            "federations_registration WHERE identifier",
            "federations_document WHERE subject",
        )
    )
