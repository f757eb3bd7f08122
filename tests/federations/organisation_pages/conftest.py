import pytest

from federations.services.federations import federation_update
from federations.services.members import members_add
from participants.services import participant_create
from tenants.access.models import Action
from tests.federations.organisation_pages.steps import AGREEMENT
from tests.support.records import browser_for, person_with


@pytest.fixture
def committing(django_capture_on_commit_callbacks):
    return lambda: django_capture_on_commit_callbacks(execute=True)


@pytest.fixture
def edu(actor, federation):
    """A federation that is open to applications."""
    terms = {"open_to_applications": True, "agreement_url": AGREEMENT}
    federation_update(actor=actor, federation=federation, **terms)
    federation.refresh_from_db()
    return federation


@pytest.fixture
def college(actor, edu):
    college = participant_create(actor=actor, name="Alderwick College")
    members_add(actor=actor, owner=edu, records=[college], agreement_url=AGREEMENT)
    return college


@pytest.fixture
def ada(college):
    return person_with(Action.ADMIN, college)


@pytest.fixture
def browser(ada):
    return browser_for(ada)
