import io
import socket
import subprocess
import sys
import time
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.cache import cache
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.test import Client
from django.utils import timezone

from federations.models import Import, Upstream
from federations.saml.sources import descriptor_given
from tenants.access.models import Action
from tenants.deployment import outbound
from tenants.jobs.models import Job
from tenants.limits import counters
from tenants.limits.callers import api_call_count, fetches_counted
from tenants.limits.counters import host_counters, shared_count
from tenants.limits.rates import rate_limits_read
from tenants.models import new_uid
from tenants.registry.tokens import registry_token_generate
from tenants.signin.tasks import sessions_sweep
from tests.support import needs
from tests.support.jose import key_set
from tests.support.records import HOST, browser_for, fetch, person_with, register, script_for
from tests.support.saml_records import saml_records
from tests.support.stepup_api import basic, credential_for

JSON = "application/json"
MESSAGE = "Too many requests. Try again in 40 s."


@pytest.fixture(autouse=True)
def _own_counters(settings, tmp_path):
    settings.PORTAL_DATA_DIR = tmp_path


@pytest.fixture
def admin(tenant):
    return person_with(Action.ADMIN, tenant)


def totals(key, times=1):
    return [shared_count(key, window_seconds=60).total for _ in range(times)]


@pytest.mark.parametrize("is_valid", [True, False])
@pytest.mark.parametrize(
    ("path", "refusal"),
    [
        ("/api/v1/jobs/", {"detail": MESSAGE}),
        ("/otto/federations", {"error": [MESSAGE]}),
        ("/authz/v1/groups.json", {"error": "TOO_MANY_REQUESTS", "error_description": MESSAGE}),
        ("/stepup/institution-listing", {"errors": [MESSAGE]}),
        ("/tenants/rest/v1", {"error": "too_many_requests", "error_description": MESSAGE}),
    ],
)
def test_each_api_refuses_in_its_own_words_until_the_time_it_names(
    admin, settings, time_machine, path, refusal, is_valid
):
    settings.PORTAL_RATE_LIMITS = {"api_read" if is_valid else "bad_token": "2/m"}
    token, sha256 = registry_token_generate()
    settings.PORTAL_TENANTS_TOKEN_SHA256 = [sha256]
    if "stepup" in path:
        credential = credential_for("ra") if is_valid else basic("nobody", "wrong")
    elif "tenants" in path or not is_valid:
        credential = f"Bearer {token if is_valid else 'wrong'}"
    else:
        credential = script_for(admin).defaults["HTTP_AUTHORIZATION"]
    client = Client(headers={"host": HOST, "authorization": credential})
    usual = 200 if is_valid else 401

    time_machine.move_to(int(time.time()), tick=False)
    assert [client.get(path).status_code for _ in range(2)] == [usual, usual]
    time_machine.shift(20)
    answer = client.get(path)
    assert (answer.status_code, answer["Retry-After"]) == (429, "40")
    assert refusal.items() <= answer.json().items()
    time_machine.shift(39)
    assert client.get(path)["Retry-After"] == "1"
    time_machine.shift(1)
    assert client.get(path).status_code == usual


def test_a_subject_has_one_allowance_for_all_its_credentials(admin, settings):
    settings.PORTAL_RATE_LIMITS = {"api_read": "1/m", "api_write": "1/m"}
    assert script_for(admin).get("/api/v1/whoami/").status_code == 200
    assert script_for(admin).get("/api/v1/whoami/").status_code == 429
    assert browser_for(admin).get("/authz/v1/groups.json").status_code == 429
    assert script_for(person_with()).get("/api/v1/whoami/").status_code == 200
    writes = [script_for(admin).post("/api/v1/superiors/", {}, JSON) for _ in range(2)]
    assert [each.status_code for each in writes] == [400, 429]


def test_spent_allowances_hold_up_no_suspension_or_revocation(admin, federation, settings):
    path = f"/api/v1/registrations/{register(federation).uid}"
    settings.PORTAL_RATE_LIMITS = {"api_write": "3/m", "fetch": "1/m"}
    script, kid = script_for(admin), federation.key_ring.keys.get(signs=True).kid
    shared_count(f"fetch:60:{admin.subject.uid}", window_seconds=60)
    writes = [script.post(f"{path}/reinstate/", {"x": 1}, JSON) for _ in range(4)]
    assert [each.status_code for each in writes] == [400, 400, 400, 429]
    urgent = [
        script.post(f"{path}/suspend/", {"reason": "Breach"}, JSON),
        script.post(f"{path}/revoke/", {"reason": "Breach"}, JSON),
        script.post("/api/v1/keys/edu/compromise/", {"kid": kid}, JSON),
        script.post(f"{path}/suspend/", {}, JSON),
    ]
    assert [each.status_code for each in urgent] == [200, 200, 200, 429]


def test_an_uploaded_descriptor_is_no_fetch(db, rf, settings):
    settings.PORTAL_RATE_LIMITS = {"fetch": "1/m"}
    api_call_count(request := rf.post("/"), "ada")
    with fetches_counted(request):
        descriptor_given(file=io.BytesIO(b"<a/>"))
    assert totals("fetch:60:ada") == [1]


def test_resuming_an_import_is_a_fetch(admin, federation, leaf, settings):
    script, body = script_for(admin), {"federation": "edu", "rows": [{"entity_id": leaf.url}]}
    settings.PORTAL_RATE_LIMITS = {"fetch": "1/m"}
    script.post("/api/v1/imports/", body, JSON)
    path = f"/api/v1/imports/{Import.objects.get().uid}"
    assert script.post(f"{path}/cancel/", {}, JSON).status_code < 300
    assert script.post(f"{path}/resume/", {}, JSON).status_code == 429


def test_bad_tokens_shut_out_no_good_one_and_no_public_request(admin, federation, settings):
    settings.PORTAL_RATE_LIMITS = dict.fromkeys(["bad_token", "api_read", "fetch"], "1/m")
    register(federation)
    wrong = browser_for(None, HTTP_AUTHORIZATION="Bearer wrong")
    assert [wrong.get("/api/v1/whoami/").status_code for _ in range(2)] == [401, 429]
    assert script_for(admin).get("/api/v1/whoami/").status_code == 200
    assert [fetch(federation).status_code for _ in range(3)] == [200] * 3


def test_all_that_fetches_draws_on_one_allowance(actor, admin, federation, leaf, settings):
    leaf.publish()
    upstream = saml_records(actor, federation, "old")["upstream"]
    Upstream.objects.update(due_at=99)
    settings.PORTAL_RATE_LIMITS = {"fetch": "1/m"}
    script, here = script_for(admin), {"federation": "edu"}
    verify = ("chains/verify", here | {"entity_id": leaf.url})
    script.post("/api/v1/chains/verify/", verify[1], JSON)
    asked, jobs, imports = len(leaf.requests), Job.objects.count(), Import.objects.count()
    assert asked

    for path, body in [
        verify,
        ("imports", here | {"rows": [{"entity_id": leaf.url}]}),
        ("link-checks", {"filter": here}),
        ("migrations", here | {"entity_id": leaf.url}),
        ("superiors", here | {"entity_id": leaf.url, "pinned_keys": key_set()}),
        (f"upstreams/{upstream.uid}/refresh", {}),
    ]:
        answer = script.post(f"/api/v1/{path}/", body, JSON)
        assert answer.status_code == 429, (path, answer.text)
    assert script.post("/api/v1/imports/", here | {"url": leaf.url}).status_code == 429
    page = browser_for(admin).post(
        "/admin/signin/identityprovider/add/",
        {
            "name": "A",
            "issuer": leaf.url,
            "client_id": "a",
            "client_secret": "b",
            "is_enabled": "on",
        },
    )
    assert page.status_code == 429
    assert f"Wait {page['Retry-After']} seconds" in page.text
    assert (len(leaf.requests), Job.objects.count(), Import.objects.count()) == (
        asked,
        jobs,
        imports,
    )
    assert Upstream.objects.get().due_at == 99
    assert outbound().fetch(f"{leaf.url}/.well-known/openid-federation")  # As a worker does.


def test_the_processes_of_a_host_count_together(settings):
    code = (
        "import pathlib, sys; from tenants.limits.counters import FileCounters; "
        "file = FileCounters(pathlib.Path(sys.argv[1])); "
        "[file.add('a', 1, window_seconds=60) for _ in range(50)]"
    )
    assert totals("a") == [1]
    file = settings.PORTAL_DATA_DIR / "counters.sqlite3"
    subprocess.run([sys.executable, "-c", code, file], check=True)
    assert totals("a") == [52]


def test_hosts_count_together_in_redis(settings, tmp_path):
    settings.PORTAL_REDIS_URL, key = needs.redis_url(), new_uid()
    assert totals(key, 2) == [1, 2]
    settings.PORTAL_DATA_DIR = tmp_path / "another host"
    count = shared_count(key, window_seconds=60)
    assert count.total == 3
    assert 0 < count.seconds_left <= 60


@pytest.mark.parametrize("seconds", [None, 86400])
def test_a_window_in_redis_that_would_not_end_in_time_starts_again(settings, seconds):
    settings.PORTAL_REDIS_URL, key = needs.redis_url(), new_uid()
    counters.redis_client(needs.redis_url()).set(f"portal:limits:{key}", 99, ex=seconds)
    assert shared_count(key, window_seconds=60) == (1, 60)
    assert totals(key) == [2]


def test_a_redis_that_hangs_is_asked_once_and_the_host_counts_meanwhile(
    settings, monkeypatch, caplog
):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        settings.PORTAL_REDIS_URL = f"redis://127.0.0.1:{mute.getsockname()[1]}"
        assert totals("a", 3) == [1, 2, 3]
        assert caplog.text.count("while Redis is away") == 1

        working = counters.redis_client(needs.redis_url())
        later = time.monotonic() + counters.PAUSE_SECONDS
        monkeypatch.setattr(counters, "redis_client", lambda _: working)
        monkeypatch.setattr(counters.time, "monotonic", lambda: later)
        key = new_uid()
        assert totals(key, 2) == [1, 2]
        assert working.get(f"portal:limits:{key}") == b"2"


def test_with_nowhere_to_count_everything_is_let_through(admin, settings, caplog):
    settings.PORTAL_RATE_LIMITS = {"api_read": "1/m"}
    (settings.PORTAL_DATA_DIR / "counters.sqlite3").mkdir()
    assert [script_for(admin).get("/api/v1/whoami/").status_code for _ in range(3)] == [200] * 3
    assert caplog.text.count("Nothing is counted") == 1


def test_a_clock_that_is_set_back_does_not_stretch_a_window(time_machine):
    assert totals("a", 2) == [1, 2]
    time_machine.shift(timedelta(days=-1))
    assert host_counters().add("a", 1, window_seconds=60) == (1, pytest.approx(60))


@pytest.mark.parametrize("path", ["/sign-in/a", "/accounts/password/reset/key/1-a/"])
def test_a_link_says_exactly_how_long_to_wait(client, settings, time_machine, path):
    settings.ACCOUNT_RATE_LIMITS = {"link": "1/m/ip"}
    time_machine.move_to(int(time.time()), tick=False)
    assert client.get(path).status_code != 429
    time_machine.shift(45)
    assert client.get(path)["Retry-After"] == "15"
    time_machine.shift(15)
    assert client.get(path).status_code != 429


def test_the_wait_outlasts_every_limit_on_wrong_passwords(client, stopped_clock):
    form = {"login": "ada@example.org", "password": "wrong"}
    answers = [client.post("/accounts/login/", form) for _ in range(11)]
    assert [each.get("Retry-After") for each in answers] == [None] * 5 + ["300"] * 6


def test_limits_are_changed_by_name():
    defaults = {"fetch": "120/m", "login": "30/m/ip", "link": "1/m/ip,2/h/key"}
    changed = rate_limits_read("fetch=5/10s login=off", defaults)
    assert changed == defaults | {"fetch": "5/10s", "login": ""}
    for text in ("fetch", "fetch=0/m", "fetch=1/m/ip", "login=1/m/key", "link=1/m/ip", "x=1/m"):
        with pytest.raises(ImproperlyConfigured, match="PORTAL_RATE_LIMITS"):
            rate_limits_read(text, defaults)


def test_the_sweep_deletes_only_expired_sessions_and_counts(db, time_machine):
    for key, seconds in (("old", 60), ("live", 600)):
        cache.set(key, 1, seconds)
        Session.objects.create(pk=key, expire_date=timezone.now() + timedelta(seconds=seconds))
    time_machine.shift(120)
    sessions_sweep()
    assert Session.objects.get().pk == "live"
    with connection.cursor() as cursor:
        cursor.execute("SELECT cache_key FROM signin_cache")
        assert cursor.fetchall() == [(":1:live",)]
