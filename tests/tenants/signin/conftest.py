import pytest
from django_scopes import scope

from tenants.access.models import Action
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import person_ensure
from tenants.signin.invitations import invitation_create
from tenants.signin.models import IdentityProvider
from tenants.signin.providers import provider_save
from tests.support.provider import CLIENT_ID, CLIENT_SECRET, MockProvider
from tests.support.records import person_with, system
from tests.tenants.signin.steps import PASSWORD, mailed_link


@pytest.fixture
def ada(tenant, other_tenant):
    """An administrator of both tenants, with a password."""
    ada = person_with(Action.ADMIN, tenant)
    ada.subject.account.set_password(PASSWORD)
    ada.subject.account.save()
    with scope(tenant=other_tenant):
        subject = person_ensure(actor=system(), email=ada.subject.account.email)
        role_grant(actor=system(), subject=subject, action=Action.ADMIN, record=other_tenant)
    return ada


@pytest.fixture
def committing(django_capture_on_commit_callbacks):
    return lambda: django_capture_on_commit_callbacks(execute=True)


@pytest.fixture
def invite(ada, committing):
    """Invites an address, and returns the link in the mail."""

    def invite(email="new@example.org", actor=ada, group_name="portal:tenant:viewers"):
        with committing():
            invitation_create(actor=actor, email=email, group_name=group_name)
        return mailed_link()

    return invite


@pytest.fixture
def provider(actor):
    with MockProvider() as server:
        server.record = provider_save(
            actor=actor,
            provider=IdentityProvider(),
            name="Campus",
            issuer=server.url,
            client_id=CLIENT_ID,
            client_secret=CLIENT_SECRET,
        )
        yield server
