import json

import pytest
from django.db import OperationalError, connection
from django_scopes import scope

from federations.endpoints import streaming
from federations.services.federations import federation_create
from tenants.access.actors import Actor
from tenants.access.models import Route
from tests.support.records import get, register, register_many, revoke


@pytest.fixture(autouse=True)
def _short_batches(monkeypatch):
    monkeypatch.setattr(streaming, "BATCH_SIZE", 2)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_long_list_is_read_a_batch_at_a_time(federation, count, django_assert_num_queries):
    everyone = register_many(federation, count)
    response = get(federation, "/list")
    assert response["Content-Type"] == "application/json"
    assert response["Access-Control-Allow-Origin"] == "*"
    with django_assert_num_queries(count // 2):
        assert json.loads(response.getvalue()) == everyone


def test_filters_and_the_tenant_hold_after_the_view_has_returned(federation, other_tenant):
    providers = [f"https://op{number}.example" for number in range(3)]
    for identifier in providers:
        register(federation, identifier, entity_types=["openid_provider"])
    register(federation)
    response = get(federation, "/list", {"entity_type": "openid_provider"})
    with scope(tenant=other_tenant):
        other = federation_create(actor=Actor.system(other_tenant, Route.COMMAND), slug="edu")
        register(other, entity_types=["openid_provider"])
        assert json.loads(response.getvalue()) == providers


def test_a_withdrawal_during_the_list_shifts_nothing(federation):
    everyone = register_many(federation, 5)
    response = get(federation, "/list")
    for identifier in (everyone[0], everyone[3]):
        revoke(federation.registrations.get(identifier=identifier))
    assert json.loads(response.getvalue()) == [*everyone[:3], everyone[4]]


def test_a_list_that_is_cut_short_is_no_json(federation, caplog):
    def fail(*arguments):
        raise OperationalError

    everyone = register_many(federation, 3)
    response = get(federation, "/list")
    with connection.execute_wrapper(fail):
        body = response.getvalue()
    assert everyone[1].encode() in body
    assert "cut short" in caplog.text
    with pytest.raises(json.JSONDecodeError):
        json.loads(body)
