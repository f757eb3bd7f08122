"""What a released version stored opens, whole, after the migrations since."""

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from entities.models import Revision
from federations.models import ChangeRequest
from federations.services.members import members_add
from participants.services import participant_create
from tenants.access.models import Action
from tenants.doors.key_facts import key_fingerprints
from tests.support.jose import key_set
from tests.support.otto import holder_of
from tests.support.records import fetch, get, person_with, register, suspend

# The last migration that each release had, of the apps that have had another since.
RELEASES = {
    "0.1.0": [
        ("federations", "0001_initial"),
        ("entities", "0001_initial"),
        ("participants", "0001_initial"),
    ],
}


def migrate_from(earlier):
    """Going back drops all that had no column then, and leaves what would have been stored."""
    MigrationExecutor(connection).migrate(earlier)
    executor = MigrationExecutor(connection)
    assert executor.migration_plan(executor.loader.graph.leaf_nodes())
    executor.migrate(executor.loader.graph.leaf_nodes())


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("release", RELEASES)
def test_stored_data_survives(tenant, federation, release):
    register(federation, name="Library", organisation="University")
    suspend(register(federation, "https://suspended.example"))
    otto = holder_of(Action.READ, tenant)

    def everything_shown():
        return (
            fetch(federation).content,
            get(federation, "/list_extended", {"audit_timestamps": "true"}).json(),
            otto.get(f"federations/{federation.uid}?depth=federates,member"),
        )

    before = everything_shown()
    migrate_from(RELEASES[release])
    assert everything_shown() == before


@pytest.mark.django_db(transaction=True)
def test_fingerprints_and_the_kinds_of_requests_are_filled_in(actor, federation):
    keys = key_set()
    register(federation, jwks=keys)
    applicant = participant_create(actor=actor, name="College")
    member = person_with(Action.WRITE, applicant)
    members_add(actor=member, owner=federation, records=[applicant])

    migrate_from([("federations", "0003_imports"), ("entities", "0003_imports")])
    assert Revision.objects.get().fingerprints == key_fingerprints(keys)
    request = ChangeRequest.objects.get()
    assert (request.kind, request.author_ids) == ("membership", [member.subject.pk])
