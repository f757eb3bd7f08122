import pytest
from django.db import OperationalError, connection
from django.db.migrations.recorder import MigrationRecorder
from django.test import Client


@pytest.mark.parametrize("host", ["10.0.0.7:8000", "web_1", ""])
def test_health_needs_no_database_and_no_known_host(host):
    response = Client().get("/healthz", headers={"host": host})
    assert (response.status_code, response.text) == (200, "ok\n")
    assert response["Cache-Control"] == "no-store"


def test_a_probe_is_only_read():
    assert Client().post("/healthz").status_code == 405


def test_a_migrated_database_is_ready_before_it_has_a_tenant(db, django_assert_num_queries):
    with django_assert_num_queries(1):
        assert Client().get("/readyz", headers={"host": "web_1"}).status_code == 200


def test_a_missing_migration_is_not_ready(db, caplog):
    MigrationRecorder(connection).record_unapplied("jobs", "0001_initial")
    response = Client().get("/readyz")
    assert (response.status_code, response.text) == (503, "not ready\n")
    assert "1 migrations have not been applied" in caplog.text


def test_only_the_log_says_why_the_database_is_away(db, caplog):
    def refuse(*_):
        raise OperationalError("no route to db.internal")

    with connection.execute_wrapper(refuse):
        response = Client().get("/readyz")
    assert (response.status_code, response.text) == (503, "not ready\n")
    assert "db.internal" in caplog.text
