import pytest

from tenants.access.models import Action
from tests.support.otto import holder_of
from tests.support.records import ISSUER


@pytest.fixture
def otto(tenant):
    return holder_of(Action.ADMIN, tenant)


@pytest.fixture
def edu(federation):
    return f"{ISSUER}/otto/federations/{federation.uid}"
