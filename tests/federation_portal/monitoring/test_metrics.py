import re
import socket
import subprocess
import time
from pathlib import Path

import pytest
from django.db import OperationalError, connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django_scopes import scope
from prometheus_client.parser import text_string_to_metric_families

from federation_portal.monitoring.metrics import METRICS
from federation_portal.monitoring.traffic import answers_flush
from federations.services.federations import federation_create, federation_refresh
from tenants.jobs.heartbeat import heartbeat_record
from tests.support import needs
from tests.support.records import register, register_many, system
from tests.support.world import world_create

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
SHIPPED = ROOT / "deploy/prometheus"


@pytest.fixture
def scraper(command, settings, tmp_path):
    answers_flush()
    settings.PORTAL_DATA_DIR = tmp_path
    printed = command("token", "--metrics")
    assert "PORTAL_METRICS_TOKEN_SHA256" in printed.err
    token, sha256 = printed.out.split()
    settings.PORTAL_METRICS_TOKEN_SHA256 = [sha256]
    return Client(headers={"host": "10.0.0.7:8000", "authorization": f"Bearer {token}"})


def scraped(scraper):
    """By the name and then the values of the labels, in the order of the labels' names."""
    families = text_string_to_metric_families(scraper.get("/metrics").text)
    return {
        (each.name.removeprefix("portal_"), *dict(sorted(each.labels.items())).values()): each.value
        for family in families
        for each in family.samples
    }


def promtool(*arguments, **options):
    command = [needs.program("promtool"), *arguments]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def test_only_the_token_opens_them_and_none_does_while_unset(scraper, admin_client, settings):
    assert scraper.get("/metrics").status_code == 200
    assert admin_client.get("/metrics").status_code == 401
    assert scraper.get("/api/v1/whoami/", headers={"host": "localhost:8000"}).status_code == 401
    settings.PORTAL_METRICS_TOKEN_SHA256, settings.PORTAL_RATE_LIMITS = [], {"bad_token": "1/m"}
    refusals = [scraper.get("/metrics") for _ in range(2)]
    assert [(each.status_code, "Retry-After" in each) for each in refusals] == [
        (401, False),
        (429, True),
    ]


def test_every_metric_is_exposed_documented_and_well_formed(scraper, actor, tenant, federation):
    world_create(actor, tenant, federation)
    samples = scraped(scraper)
    exposed = {name for name, *_ in samples}
    assert exposed == set(METRICS)
    assert set(re.findall(r"\bportal_(\w+)", (SHIPPED / "rules.yml").read_text())) <= exposed
    assert set(re.findall(r"`portal_(\w+)`", (ROOT / "docs/monitoring.md").read_text())) == exposed
    assert samples["reviews_waiting", "edu", "main"] == 2
    assert samples["mail_waiting", "main"] > 0
    promtool("check", "metrics", input=scraper.get("/metrics").text)


def test_the_shipped_files_are_valid_and_every_rule_fires_in_its_test():
    promtool("check", "rules", SHIPPED / "rules.yml")
    promtool("check", "config", "--syntax-only", SHIPPED / "prometheus.yml")
    promtool("test", "rules", HERE / "rules_test.yml")
    rules = re.findall(r"alert: (\w+)", (SHIPPED / "rules.yml").read_text())
    assert set(rules) == set(
        re.findall(r'alertname="(\w+)"', (HERE / "rules_test.yml").read_text())
    )


def test_they_show_signing_that_has_stopped(scraper, actor, other_tenant, time_machine):
    time_machine.move_to(start := int(time.time()), tick=False)
    federation = federation_create(actor=actor, slug="edu", lifetime_seconds=1000)
    register(federation)
    federation_refresh(actor=actor, federation=federation)
    heartbeat_record("bulk")
    time_machine.shift(700)
    with scope(tenant=other_tenant):
        federation_create(actor=system(), slug="edu", lifetime_seconds=1000)
    assert (
        scraped(scraper).items()
        >= {
            ("signature_late_timestamp_seconds", "edu", "statement", "main"): start + 750,
            ("signature_expiry_timestamp_seconds", "edu", "statement", "main"): start + 1000,
            ("signature_expiry_timestamp_seconds", "edu", "configuration", "other"): start + 1700,
            ("refreshes_overdue", "edu", "openid", "main"): 2,
            ("refreshes_overdue", "edu", "openid", "other"): 0,
            ("worker_heartbeat_timestamp_seconds", "bulk"): start,
            ("worker_heartbeat_timestamp_seconds", "celery"): 0,
            ("jobs", "queued", "main"): 1,
            ("jobs", "queued", "other"): 0,
        }.items()
    )


def test_answers_are_counted_by_class(scraper, client):
    for path in ("/", "/", "/admin/", "/nothing", "/healthz"):
        client.get(path)
    samples = scraped(scraper)
    assert [samples["http_responses_total", f"{each}xx"] for each in "2345"] == [2, 1, 1, 0]


def test_they_say_when_the_database_or_the_broker_is_away(scraper, settings):
    def refuse(*_):
        raise OperationalError

    settings.PORTAL_REDIS_URL = needs.redis_url()
    assert scraped(scraper).items() >= {("database_up",): 1, ("broker_up",): 1}.items()
    with socket.create_server(("127.0.0.1", 0)) as mute, connection.execute_wrapper(refuse):
        settings.PORTAL_REDIS_URL = f"redis://127.0.0.1:{mute.getsockname()[1]}"
        assert scraped(scraper).items() >= {("database_up",): 0, ("broker_up",): 0}.items()


def test_more_entities_take_no_more_queries(scraper, federation, django_assert_num_queries):
    register(federation)
    with CaptureQueriesContext(connection) as few:
        scraper.get("/metrics")
    count = len(few)
    register_many(federation, 5)
    with django_assert_num_queries(count):
        scraper.get("/metrics")
