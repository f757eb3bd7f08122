import io
import os
import time
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.core.management import call_command
from django.core.management.base import CommandError
from django_scopes import scope
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from federation_portal.collector import collector_calm
from federations.saml import setup as saml_setup
from federations.services.federations import federation_create
from tenants.access import sessions
from tenants.access.actors import Actor
from tenants.access.models import Action, Route
from tenants.access.services import credentials
from tenants.keys.hsm import hsm
from tenants.keys.signing import key_sealed
from tenants.keys.vault import master_key_proof
from tenants.models import Deployment
from tests.support.deployments import softhsm_create
from tests.support.forms import form_values
from tests.support.records import ISSUER, browser_for, person_with, tenant_at
from tests.support.saml import SIGNING_KEY
from tests.support.servers import LeafServer

pytest_plugins = ["tests.support.browser", "tests.support.portals"]

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("TEST_PROPERTY_EXAMPLES") or 60),
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")
    parser.addoption("--in-turns", action="store_true", help="run only this database's share")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("--in-turns"):
        vendor = "postgresql" if os.environ.get("DATABASE_URL") else "sqlite"
        others = {each for turn, each in enumerate(items) if vendor not in _databases(each, turn)}
        config.hook.pytest_deselected(items=list(others))
        items[:] = [each for each in items if each not in others]


def pytest_collection_finish():
    collector_calm()


def _databases(item, turn):
    database = item.get_closest_marker("django_db")
    if database and database.kwargs.get("transaction"):
        # It is about locks or migrations, where the databases differ most.
        return {"sqlite", "postgresql"}
    return {"postgresql" if turn % 3 == 0 or item.get_closest_marker("postgresql") else "sqlite"}


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"--no-skips: {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True)
def _tokens_note_only_their_first_use(monkeypatch):
    """Or a test that compares all stored rows would fail whenever it took over a minute."""
    monkeypatch.setattr(credentials, "LAST_USE_PRECISION", timedelta(hours=1))


@pytest.fixture(autouse=True)
def _sign_ins_note_no_use_unless_the_clock_is_moved(request, monkeypatch):
    """Or a slow test that counts queries would now and then count that write too."""
    if "time_machine" not in request.fixturenames:
        monkeypatch.setattr(sessions, "_SEEN_AT_PRECISION", timedelta(hours=1))


@pytest.fixture(autouse=True)
def _saml_keys_are_made_once(monkeypatch):
    """Making and loading an RSA key for each federation would take most of a test's time."""
    monkeypatch.setattr(saml_setup, "key_generate", lambda _: key_sealed(SIGNING_KEY.private))


@pytest.fixture
def softhsm(settings, tmp_path, monkeypatch):
    """The folder of its one token."""
    variables = softhsm_create(tmp_path)
    monkeypatch.setenv("SOFTHSM2_CONF", variables.pop("SOFTHSM2_CONF"))
    for name, value in variables.items():
        setattr(settings, name, value)
    yield tmp_path / "tokens"
    hsm().close()


@pytest.fixture
def tenant(db):
    Deployment.objects.create(id=1, url=ISSUER, master_key_proof=master_key_proof())
    tenant = tenant_at("main", ISSUER)
    with scope(tenant=tenant):
        yield tenant


@pytest.fixture
def other_tenant(tenant):
    """A second tenant, by path on the first one's host. It is not in scope."""
    return tenant_at("other", f"{ISSUER}/other")


@pytest.fixture
def actor(tenant):
    return Actor.system(tenant, Route.COMMAND)


@pytest.fixture
def federation(actor):
    return federation_create(actor=actor, slug="edu", name="Education")


@pytest.fixture
def client(tenant):
    return browser_for(None)


@pytest.fixture
def admin_client(tenant):
    return browser_for(person_with(Action.ADMIN, tenant))


@pytest.fixture
def command(tenant):
    """Runs a command in this process, and returns its output and its error, if any."""

    def run(*arguments):
        out, err, error = io.StringIO(), io.StringIO(), None
        try:
            call_command(*map(str, arguments), stdout=out, stderr=err)
        except CommandError as failure:
            error = str(failure)
        return SimpleNamespace(out=out.getvalue().strip(), err=err.getvalue(), error=error)

    return run


@pytest.fixture
def time_machine(time_machine):
    """Started at the present, so that a test can shift it at once."""
    time_machine.move_to(time.time())
    return time_machine


@pytest.fixture
def stopped_clock(time_machine):
    """For counting a write's queries: the first in each second also stores the stamp."""
    time_machine.move_to(time.time(), tick=False)


@pytest.fixture
def leaf():
    with LeafServer() as server:
        yield server


@pytest.fixture
def submit(admin_client):
    """Opens a form, changes some of what it shows, and sends it as a browser would."""

    def submit(url, /, *, client=admin_client, meanwhile=None, **changes):
        shown = form_values(client.get(url))
        if meanwhile:
            meanwhile()
        values = {k: v for k, v in (shown | changes).items() if v is not None and v is not False}
        return client.post(url, values, follow=True)

    return submit
