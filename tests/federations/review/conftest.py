import pytest

from participants.services import participant_create
from tenants.access.models import Action
from tests.support.records import person_with, register


@pytest.fixture
def university(actor):
    return participant_create(actor=actor, name="University")


@pytest.fixture
def live(federation, university):
    return register(federation, name="Library", organisation="University").entity


@pytest.fixture
def member(university):
    return person_with(Action.WRITE, university)


@pytest.fixture
def operator(tenant):
    return person_with(Action.WRITE, tenant)
