"""What a released version stored opens, whole, after the migrations since."""

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from entities.models import Revision
from federations.endpoints.events import events_of
from federations.services.entities import entities_delete
from tenants.access.models import Action
from tests.support.otto import holder_of
from tests.support.records import fetch, get, register, revoke, suspend, system

# The last migration that each release had, of the apps that have had another since.
RELEASES = {
    "0.1.0": [
        ("federations", "0001_initial"),
        ("entities", "0001_initial"),
        ("participants", "0001_initial"),
        ("keys", "0001_initial"),
    ],
    "bea1a0f": [
        ("federations", "0002_directory_imports_and_review"),
        ("entities", "0002_directory_and_fingerprints"),
        ("keys", "0001_initial"),
    ],
    "633e448": [
        ("federations", "0005_saml"),
        ("entities", "0003_saml"),
        ("tenants", "0002_levels"),
        ("audit", "0002_levels"),
        ("signin", "0003_sign_ups"),
        ("monitoring", None),
        ("recovery", None),
    ],
}
*OLDER, LATEST = RELEASES


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(
    "release", [*(pytest.param(each, marks=pytest.mark.extended) for each in OLDER), LATEST]
)
def test_stored_data_survives(tenant, federation, release):
    register(federation, name="Library", organisation="University")
    suspend(register(federation, "https://suspended.example"))
    revoke(gone := register(federation, "https://deleted.example"))
    entities_delete(actor=system(), entities=[gone.entity])
    otto = holder_of(Action.READ, tenant)

    def everything_shown():
        return (
            fetch(federation).content,
            events_of(federation, gone.identifier),
            list(Revision.objects.order_by("pk").values_list("fingerprints")),
            get(federation, "/list_extended", {"audit_timestamps": "true"}).json(),
            otto.get(f"federations/{federation.uid}?depth=federates,member"),
        )

    before = everything_shown()
    # Going back drops all that the release had no column for, and leaves what it would have stored.
    MigrationExecutor(connection).migrate(RELEASES[release])
    executor = MigrationExecutor(connection)
    assert executor.migration_plan(executor.loader.graph.leaf_nodes())
    executor.migrate(executor.loader.graph.leaf_nodes())
    assert everything_shown() == before
