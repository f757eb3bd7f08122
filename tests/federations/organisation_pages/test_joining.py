from datetime import timedelta

import pytest
from django_scopes import scope

from federations.services.federations import federation_create, federation_update
from tenants.access.models import Account, Action, Subject
from tenants.access.services.subjects import subject_update
from tenants.signin.models import SignUp
from tenants.signin.sign_ups import MAX_OPEN_SIGN_UPS
from tests.federations.organisation_pages.steps import PASSWORD, mailed_link
from tests.support.records import ISSUER, browser_for, everything_stored, person_with, system
from tests.tenants.signin.steps import app_add, code_for, is_signed_in, second_factor, sign_in

JOIN, APPLY = "/portal/join/?federation=edu", "/portal/apply/?federation=edu"


def link_for(email):
    assert "Check your mail" in browser_for(None).post(JOIN, {"email": email}).text
    return mailed_link()


def test_only_an_open_federation_invites_applications(actor, client, edu):
    assert f'href="{ISSUER}{JOIN}"' in client.get(edu.identifier).text
    link = link_for("new@example.org")
    federation_update(actor=actor, federation=edu, open_to_applications=False)
    assert "/portal/join/" not in client.get(edu.identifier).text
    assert client.post(JOIN, {"email": "new@example.org"}).status_code == 404
    assert client.post(link, PASSWORD).status_code == 404
    assert not Account.objects.exists()


def test_a_stranger_is_nobody_until_they_use_the_link(client, edu):
    link = link_for("New@Example.org")
    assert link.split("/")[-2] not in everything_stored()
    assert "new@example.org" in client.get(link).text
    assert "too short" in client.post(link, {"password1": "x", "password2": "x"}).text
    assert not Account.objects.exists()
    assert not Subject.objects.exists()

    assert client.post(link, PASSWORD).url == APPLY
    assert "Apply to join Education" in client.get(APPLY).text
    assert not Subject.objects.get().memberships.exists()
    assert browser_for(None).post(link, PASSWORD).status_code == 403
    assert client.get(JOIN).url == APPLY


def test_page_and_mail_are_the_same_for_an_address_with_an_account(client, edu, mailoutbox):
    seen = []
    for email in (person_with().subject.name, "new@example.org"):
        page = client.post(JOIN, {"email": email}).text.replace(email, "")
        seen.append((page, mailoutbox[-1].subject, mailoutbox[-1].body.replace(mailed_link(), "")))
    assert seen[0] == seen[1]


def test_the_link_passes_no_password_and_no_second_factor(client, edu, other_tenant):
    with scope(tenant=other_tenant):
        known = person_with(Action.ADMIN, other_tenant)
    account = known.subject.account
    account.set_password("an older password")
    account.save()
    seed, link = app_add(known), link_for(account.email)

    for browser in (client, browser_for(person_with())):
        assert "Sign in to continue" in browser.post(link, PASSWORD).text
    assert not is_signed_in(client)
    sign_in(client, known, "an older password", next=link.removeprefix(ISSUER))
    assert "Sign in to continue" in client.post(link).text
    assert not Subject.objects.filter(account=account).exists()

    sign_in(client, known, "an older password", next=link.removeprefix(ISSUER))
    assert ISSUER + second_factor(client, code_for(seed)).url == link
    assert client.get(APPLY).url == JOIN
    assert client.post(link).url == APPLY
    assert Subject.objects.filter(account=account).exists()


def test_the_link_restores_no_ended_access(actor, edu):
    leaver = person_with()
    subject_update(actor=actor, subject=leaver.subject, is_active=False)
    assert "was ended" in browser_for(leaver).post(link_for(leaver.subject.name)).text


def test_a_link_works_only_in_its_tenant_and_for_a_day(client, edu, other_tenant, time_machine):
    with scope(tenant=other_tenant):
        federation_create(actor=system(), slug="edu", open_to_applications=True)
    link = link_for("new@example.org")
    assert client.get(link.replace("/portal/", "/other/portal/")).status_code == 403
    time_machine.shift(timedelta(days=1, seconds=1))
    assert client.get(link).status_code == 403


def test_asking_is_limited_by_address_and_by_client(client, edu, settings):
    settings.ACCOUNT_RATE_LIMITS = {"sign_up": "3/5m/ip,1/5m/key"}
    answers = [client.post(JOIN, {"email": f"{name}@example.org"}) for name in "aabc"]
    assert [each.status_code for each in answers] == [200, 429, 200, 429]


def test_nobody_fills_a_mailbox(edu, settings, mailoutbox):
    settings.ACCOUNT_RATE_LIMITS = False
    for _ in range(MAX_OPEN_SIGN_UPS + 1):
        link_for("victim@example.org")
    assert len(mailoutbox) == MAX_OPEN_SIGN_UPS


@pytest.mark.parametrize(
    "email", ["nonsense", "a@example.org\nBcc: b@example.org", "a@exämple.org"]
)
def test_a_bad_address_gets_no_mail(client, edu, mailoutbox, email):
    assert client.post(JOIN, {"email": email}).context["form"].has_error("email")
    assert mailoutbox == []


def test_a_failed_mail_is_owned_up_to(client, edu, settings):
    settings.EMAIL_BACKEND = "tests.tenants.signin.test_mail.RefusingBackend"
    assert "could not be sent" in client.post(JOIN, {"email": "new@example.org"}).text
    assert not SignUp.objects.exists()
