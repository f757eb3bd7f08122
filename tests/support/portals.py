"""Deployments that run as processes of their own. Most copy their tables: migrating is slow."""

import os
import shutil
from contextlib import contextmanager

import pytest

from benchmarks.portal import Portal
from tests.support import needs
from tests.support.servers import scratch_database

FIXTURES = {"new_portal", "portal", "any_portal", "running_portal", "cluster", "fragile_portal"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if FIXTURES.intersection(item.fixturenames):
            item.add_marker("deployment")


@pytest.fixture(scope="session")
def on_sqlite(tmp_path_factory):
    """Makes a deployment in a folder, with empty tables."""
    original = Portal(tmp_path_factory.mktemp("tables"))
    original.run("migrate")

    def deployment(folder):
        portal = Portal(folder)
        shutil.copytree(original.data_dir, portal.data_dir)
        return portal

    return deployment


@pytest.fixture(scope="session")
def on_postgresql(tmp_path_factory):
    """Like `on_sqlite`."""
    server = needs.postgresql_url()

    @contextmanager
    def deployment(folder, **variables):
        with (
            scratch_database(server, copy_of=original) as database,
            Portal(folder, DATABASE_URL=database, **variables) as portal,
        ):
            yield portal

    with scratch_database(server) as original:
        Portal(tmp_path_factory.mktemp("tables"), DATABASE_URL=original).run("migrate")
        yield deployment


@pytest.fixture
def new_portal(tmp_path):
    """A deployment that has nothing yet."""
    with Portal(tmp_path) as portal:
        yield portal


@pytest.fixture
def portal(on_sqlite, tmp_path):
    """A deployment that has not been started yet."""
    with on_sqlite(tmp_path) as portal:
        yield portal


@pytest.fixture(params=["embedded", "postgresql and redis"])
def any_portal(request, tmp_path):
    if request.param == "embedded":
        yield request.getfixturevalue("portal")
        return
    with request.getfixturevalue("on_postgresql")(tmp_path, REDIS_URL=needs.redis_url()) as portal:
        yield portal


@pytest.fixture(scope="session")
def running_portal(request, tmp_path_factory):
    """A real server on this run's kind of database, for tests that add their own federations."""
    kind = "on_postgresql" if os.environ.get("DATABASE_URL") else "on_sqlite"
    with request.getfixturevalue(kind)(tmp_path_factory.mktemp("portal")) as portal:
        yield portal.serve()
        assert "Traceback" not in portal.output
