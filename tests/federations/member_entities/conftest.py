import pytest
from django.contrib.auth import SESSION_KEY

from federations.services.federations import federation_create
from federations.services.members import members_add
from participants.services import participant_create
from tenants.access.models import Account, Action
from tests.support.jose import key_set, new_key
from tests.support.records import browser_for, person_with, register


@pytest.fixture
def organisation(actor, federation):
    organisation = participant_create(actor=actor, name="Lakeside College")
    members_add(actor=actor, owner=federation, records=[organisation])
    return organisation


@pytest.fixture
def production(actor, organisation):
    """A second federation that the organisation is in, whose statements last three days."""
    federation = federation_create(
        actor=actor, slug="production", name="Production", lifetime_seconds=3 * 86_400
    )
    members_add(actor=actor, owner=federation, records=[organisation])
    return federation


@pytest.fixture
def member(organisation):
    return browser_for(person_with(Action.ADMIN, organisation))


@pytest.fixture
def colleague(organisation):
    return browser_for(person_with(Action.WRITE, organisation))


@pytest.fixture
def wait(time_machine, member):
    """Lets time pass. The member then signs in again, as a session lasts no longer than a day."""

    def wait(time):
        account = Account.objects.get(pk=member.session[SESSION_KEY])
        time_machine.shift(time)
        member.logout()
        member.force_login(account)

    return wait


@pytest.fixture
def key():
    return new_key()


@pytest.fixture
def entity(federation, organisation, key):
    values = {"name": "Library", "organisation": organisation.name, "jwks": key_set(key)}
    return register(federation, **values).entity
