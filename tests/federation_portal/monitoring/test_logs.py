import io
import json
import logging
import re
import subprocess
import sys
from ipaddress import ip_network

import pytest

from benchmarks.portal import CHECKOUT, eventually
from federation_portal import tasks
from federation_portal.monitoring import receivers
from federation_portal.monitoring.alerts.messages import webhook_url_of
from federation_portal.monitoring.logs import LogFormatter
from federation_portal.monitoring.redaction import redacted, secrets_note
from tenants import middleware
from tenants.access.models import Action
from tenants.access.services.credentials import sign_in_link_create
from tenants.keys.master_key import master_key_generate
from tenants.signin.invitations import invitation_create
from tests.support.records import browser_for, person_with, token_of
from tests.support.saml import OTHER_KEY
from tests.support.stepup_api import credential_for

logger = logging.getLogger("tenants.test")

# Fails in each way that reaches standard error, with the whole environment in the text.
_CARELESS = """
import django, logging, os, threading, warnings
django.setup()
from django.conf import settings
read = [settings.DATABASES, settings.EMAIL_HOST_PASSWORD, settings.SECRET_KEY]
text = repr([dict(os.environ), read])
def fail():
    raise RuntimeError(text)
print(settings.SECRET_KEY)
logging.getLogger("kombu").error("%s", text)
logging.getLogger("kombu").error("%d", text)
warnings.warn(text)
thread = threading.Thread(target=fail); thread.start(); thread.join()
fail()
"""


@pytest.fixture
def log(caplog):
    """What this process would write to standard error."""
    caplog.set_level(logging.INFO, "federation_portal")
    handler = logging.StreamHandler(stream := io.StringIO())
    handler.setFormatter(LogFormatter(as_json=True))
    logging.root.addHandler(handler)
    yield stream
    logging.root.removeHandler(handler)


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_a_failed_request_is_found_by_its_id_and_gives_no_credential_away(tenant, log, monkeypatch):
    person, password = person_with(Action.ADMIN, tenant), "correct horse battery"
    browser = browser_for(person, raise_request_exception=False)
    browser.get("/accounts/login/")
    token, basic = token_of(person), credential_for("ra")
    secrets = [
        token,
        basic.split()[1],
        password,
        *(each.value for each in browser.cookies.values()),
    ]
    assert len(secrets) == 5

    def fail(request):
        sent = [request.headers["Authorization"].split()[1], request.POST["password"]]
        raise RuntimeError(" ".join([*sent, *request.COOKIES.values(), repr(request.META)]))

    monkeypatch.setattr(middleware, "_base_url_of", fail)
    ids = [
        browser.post("/", {"password": password}, headers={"authorization": each})["X-Request-ID"]
        for each in (f"Bearer {token}", basic)
    ]
    failures = [line for line in lines(log.getvalue()) if line["level"] == "error"]
    assert [line["request_id"] for line in failures] == ids
    assert all("Traceback" in line["exception"] for line in failures)
    assert [secret for secret in secrets if secret in log.getvalue()] == []


def test_no_link_or_stored_secret_is_logged(
    actor, client, recipient, webhook, log, mailoutbox, django_capture_on_commit_callbacks
):
    person = person_with(Action.READ, actor.tenant)
    with django_capture_on_commit_callbacks(execute=True):
        invitation_create(actor=actor, email="new@example.org", group_name="portal:tenant:viewers")
    client.post("/accounts/password/reset/", {"email": person.subject.email})
    eventually(lambda: len(mailoutbox) == 2)  # The reset mail leaves after the answer.
    links = [re.search(r"http\S+/accounts/\S+", mail.body)[0] for mail in mailoutbox]
    links.append(sign_in_link_create(actor=actor, subject=person.subject))
    for link in links:
        client.get(link)
    logger.error("Careless: %s", [*links, token := token_of(person), webhook_url_of(recipient)])
    logger.error("Careless: %s %s", webhook.path, OTHER_KEY.pem)

    secrets = [link.rstrip("/").rpartition("/")[2][-20:] for link in links]
    secrets += [token[-20:], webhook.path, OTHER_KEY.pem.splitlines()[1]]
    assert [secret for secret in secrets if secret in log.getvalue()] == []
    visit = [line for line in lines(log.getvalue()) if "status" in line][-1]
    assert visit.items() >= {"path": "/sign-in/[hidden]", "status": 302, "tenant": "main"}.items()


def test_a_private_jwk_and_a_registration_code_are_hidden():
    key = {"kty": "EC", "x": "x" * 43, "d": "z" * 43}
    text = redacted(f"{key} {json.dumps(key)} /vetting/vet/K7M2P9QX/document/")
    assert (text.count("x" * 43), text.count("z" * 43), text.count("K7M2P9QX")) == (2, 0, 0)


def test_noted_secrets_do_not_pile_up():
    first, *_, last = paths = [f"/hooks/{number:09}" for number in range(1000)]
    secrets_note(*paths)
    assert redacted(f"{first} {last}") == f"{first} [hidden]"


@pytest.mark.parametrize("format", ["json", "text"])
def test_no_secret_of_the_deployment_is_logged_however_a_process_fails(tmp_path, format):
    key, former = master_key_generate(), master_key_generate()
    variables = {
        "DATABASE_URL": "postgresql://portal:db%2Fpass@db.invalid/portal",
        "REDIS_URL": "redis://:redis-pass@redis.invalid",
        "PORTAL_EMAIL_URL": "smtp+tls://portal:mail%40pass@mail.invalid",
        "PORTAL_EMAIL_FROM": "portal@example.org",
        "PORTAL_MASTER_KEY": key,
        "PORTAL_FORMER_MASTER_KEYS": former,
        "PORTAL_PKCS11_PIN": "pin4711",
        "PORTAL_LOG_FORMAT": format,
        "PORTAL_DATA_DIR": str(tmp_path),
        "DJANGO_SETTINGS_MODULE": "federation_portal.settings",
    }
    (tmp_path / "careless.py").write_text(_CARELESS)
    result = subprocess.run(
        [sys.executable, tmp_path / "careless.py"],
        env=variables | {"PYTHONPATH": str(CHECKOUT)},
        capture_output=True,
        text=True,
    )
    secrets = [key, former, result.stdout.strip(), "pin4711", "redis-pass"]
    secrets += ["db%2Fpass", "db/pass", "mail%40pass", "mail@pass"]
    assert [secret for secret in secrets if secret in result.stderr] == []
    assert (result.stderr.count("redis.invalid"), result.stderr.count("Traceback")) == (4, 2)
    if format == "json":
        levels = [line["level"] for line in lines(result.stderr)]
        assert levels == ["error", "error", "warning", "critical", "critical"]


def test_a_failed_task_is_logged_with_its_name_and_tenant(tenant, log, monkeypatch):
    receivers._tid_of.cache_clear()
    monkeypatch.setattr(tasks, "census_advance", lambda: 1 / 0)
    tasks.census_take.apply([tenant.pk], task_id="t-1")
    logger.error("Later")
    failure, later = lines(log.getvalue())
    assert failure.items() >= {"task": "census.take", "task_id": "t-1", "tenant": "main"}.items()
    assert "task" not in later


def test_only_a_trusted_proxy_chooses_the_request_id(client, settings, log):
    def answered(given):
        client.get("/nothing", headers={"x-request-id": given})
        return lines(log.getvalue())[-1]["request_id"]

    assert answered("abc") != "abc"
    settings.PORTAL_TRUSTED_PROXIES = [ip_network("127.0.0.1")]
    assert answered("abc") == "abc"
    assert answered("a b") != "a b"
