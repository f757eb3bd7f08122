"""Any tenant can name an address. That alone must tell it nothing, and take nothing away."""

import pytest
from django_scopes import scope

from tenants.access.models import Action
from tenants.access.services.subjects import subject_create
from tenants.audit.models import AuditEntry
from tenants.signin.accounts import password_store
from tenants.signin.invitations import invitation_create
from tests.support.records import ISSUER, browser_for, person_with, system, tenant_at
from tests.tenants.signin.steps import NEW_PASSWORD, PASSWORD, mailed_link, reset_ask, twice

FAR = {"host": "far.example"}


@pytest.fixture
def far(tenant):
    return tenant_at("far", "https://far.example")


def name_in(tenant, email):
    with scope(tenant=tenant):
        admin = person_with(Action.ADMIN, tenant)
        subject_create(actor=admin, name="named", kind="person", email=email)


def test_a_tenant_sees_an_accounts_events_only_once_the_person_signs_in_there(ada, far, client):
    account = ada.subject.account
    name_in(far, account.email)

    def seen_after_a_change():
        password_store(account=account, password=PASSWORD, action="password.changed")
        with scope(tenant=far):
            return AuditEntry.objects.filter(action="password.changed").count()

    assert seen_after_a_change() == 0
    client.post("/accounts/login/", {"login": account.email, "password": PASSWORD}, headers=FAR)
    assert seen_after_a_change() == 1


def test_a_reset_link_never_leads_to_a_host_that_the_person_has_not_accepted(ada, far, client):
    name_in(far, ada.subject.name)
    reset_ask(client, ada.subject.name, headers=FAR)
    assert mailed_link().startswith(f"{ISSUER}/accounts/password/reset/key/")


def test_an_address_that_was_only_named_is_still_new_to_an_invitation(far, invite, client):
    name_in(far, "new@example.org")
    assert client.post(invite("new@example.org"), twice(PASSWORD)).url == "/admin/"


def test_an_invited_person_can_hand_over_until_their_password_changes(ada, far, client):
    account, browser = ada.subject.account, browser_for(ada)
    assert browser.post("/accounts/hand-over/", {"tenant": "far"}).status_code == 404
    with scope(tenant=far):
        invitation_create(actor=system(), email=account.email, group_name="portal:tenant:admins")
    link = browser.post("/accounts/hand-over/", {"tenant": "far"}).context["link"]
    assert client.get(link, headers=FAR).status_code == 200
    password_store(account=account, password=NEW_PASSWORD, action="password.reset")
    assert client.get(link, headers=FAR).status_code == 403
