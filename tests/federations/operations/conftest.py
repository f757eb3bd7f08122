import pytest

from tenants.access.models import Action
from tests.support.records import person_with, register, script_for


@pytest.fixture
def library(federation):
    return register(federation, name="Library", organisation="University").entity


@pytest.fixture
def university(library):
    return library.participant


@pytest.fixture
def administrator(tenant):
    return person_with(Action.ADMIN, tenant)


@pytest.fixture
def api(administrator):
    """Calls /api/v1/ as an administrator of the tenant, or as `actor`."""
    scripts = {}

    def call(method, path, body=None, *, actor=administrator):
        if actor not in scripts:
            scripts[actor] = script_for(actor)
        send = getattr(scripts[actor], method.lower())
        options = {} if method == "GET" else {"content_type": "application/json"}
        return send(f"/api/v1/{path}", body, **options)

    return call
