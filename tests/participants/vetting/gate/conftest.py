import pytest

from tenants.access.models import Action, Level
from tests.support.assurance import gate_at, vetted
from tests.support.records import browser_for, person_with


@pytest.fixture
def ada(tenant):
    return person_with(Action.ADMIN, tenant)


@pytest.fixture
def factor(ada):
    """Ada's vetted app, which the tenant demands."""
    gate_at(Level.CODE)
    return vetted(ada)


@pytest.fixture
def browser(ada):
    return browser_for(ada)
