from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django_scopes import scope

from tenants.access.models import Account, Action
from tenants.jobs.models import Job
from tenants.jobs.runner import job_take, job_work
from tenants.signin.invitations import invitation_create, invitations_revoke_by
from tenants.signin.models import Invitation
from tests.support.records import ISSUER, browser_for, everything_stored, person_with, system
from tests.tenants.signin.steps import (
    NEW_PASSWORD,
    PASSWORD,
    app_add,
    audit_log,
    audited,
    code_for,
    is_signed_in,
    mailed_link,
    second_factor,
    sign_in,
    twice,
)

ADMIN = "/admin/signin/invitation/"
VIEWERS = "portal:tenant:viewers"


def test_a_new_address_sets_a_password_and_is_signed_in(invite, client):
    link = invite("New@Example.org")
    assert link.split("/")[-2] not in everything_stored()
    assert "new@example.org" in client.get(link).text
    assert "too short" in client.post(link, twice("short")).text
    assert not Account.objects.filter(email="new@example.org").exists()
    assert client.post(link, twice(PASSWORD)).url == "/admin/"
    assert client.get("/admin/").status_code == 200
    assert browser_for(None).get(link).status_code == 403
    assert audited("invitation") == ["invitation.sent", "invitation.accepted"]
    assert "@" not in audit_log()


def test_an_existing_account_must_sign_in_as_itself(ada, invite, client):
    seed, link = app_add(ada), invite(ada.subject.name)
    for browser in (client, browser_for(person_with())):
        assert "Sign in to join" in browser.post(link, twice(NEW_PASSWORD)).text
    assert not is_signed_in(client)
    path = link.removeprefix(ISSUER)
    sign_in(client, ada, next=path)
    assert second_factor(client, code_for(seed)).url == path
    assert "You now have access to main" in client.post(link, follow=True).text
    assert ada.subject.memberships.filter(group__name=VIEWERS).exists()


def test_an_account_without_a_password_gets_none_from_an_invitation(invite, client):
    account = person_with().subject.account
    client.post(invite(account.email), twice(PASSWORD))
    account.refresh_from_db()
    assert not account.has_usable_password()
    assert not is_signed_in(client)


def test_a_link_works_only_in_its_tenant_and_for_a_week(other_tenant, invite, client, time_machine):
    with scope(tenant=other_tenant):
        link = invite(actor=system())
    assert client.get(link.replace("/other/", "/")).status_code == 403
    assert client.get(link).status_code == 200
    time_machine.shift(timedelta(days=7, seconds=1))
    assert client.get(link).status_code == 403


def test_the_inviters_right_is_checked_again(ada, invite, client):
    link = invite()
    ada.subject.memberships.all().delete()
    assert "may no longer" in client.post(link, twice(PASSWORD)).text
    assert not Account.objects.filter(email="new@example.org").exists()
    assert Invitation.objects.get().status == "Sent"


def test_inviting_needs_the_right_to_add_members(tenant):
    editor = person_with(Action.WRITE, tenant)
    with pytest.raises(PermissionDenied):
        invitation_create(actor=editor, email="new@example.org", group_name=VIEWERS)
    assert browser_for(editor).get(ADMIN).status_code == 403


@pytest.mark.parametrize(
    ("email", "group_name"),
    [
        ("nonsense", VIEWERS),
        ("a@example.org\nBcc: b@example.org", VIEWERS),
        ("=?utf-8?q?a?=@example.org", VIEWERS),
        (f"{'a' * 250}@example.org", VIEWERS),
        ("a@example.org", "no:such:group"),
        ("a@example.org", "\0"),
    ],
    ids=["no address", "two lines", "encoded", "long", "unknown group", "nul"],
)
def test_bad_input_invites_nobody(actor, email, group_name):
    with pytest.raises(ValidationError):
        invitation_create(actor=actor, email=email, group_name=group_name)
    assert not Invitation.objects.exists()


def test_a_change_that_is_rolled_back_sends_nothing(actor, committing, mailoutbox):
    with committing(), transaction.atomic():
        invitation_create(actor=actor, email="new@example.org", group_name=VIEWERS)
        transaction.set_rollback(True)
    assert mailoutbox == []


def test_a_failed_mail_is_tried_again(actor, client, committing, settings, time_machine):
    working = settings.EMAIL_BACKEND
    settings.EMAIL_BACKEND = "tests.tenants.signin.test_mail.RefusingBackend"
    with committing():
        invitation_create(actor=actor, email="new@example.org", group_name=VIEWERS)
    assert Invitation.objects.get().status == "Not sent yet"
    assert "@" not in Job.objects.get().last_error

    settings.EMAIL_BACKEND = working
    time_machine.shift(timedelta(minutes=1))
    job_work(job_take(Job.objects.get().pk))
    assert client.get(mailed_link()).status_code == 200


def test_an_administrator_invites_sends_again_and_revokes(admin_client, client, committing):
    assert (
        VIEWERS
        in admin_client.get(f"{ADMIN}add/?group_name={VIEWERS}")
        .context["adminform"]
        .form.initial.values()
    )
    data = {"email": "new@example.org", "group_name": VIEWERS}
    assert "no such group" in admin_client.post(f"{ADMIN}add/", data | {"group_name": "x"}).text
    with committing():
        page = admin_client.post(f"{ADMIN}add/", data, follow=True)
    first, pk = mailed_link(), page.context["original"].pk
    with committing():
        admin_client.post(ADMIN, {"action": "resend", "_selected_action": pk})
    assert [client.get(link).status_code for link in (first, mailed_link())] == [403, 200]
    assert (
        "Revoked 1"
        in admin_client.post(ADMIN, {"action": "revoke", "_selected_action": pk}, follow=True).text
    )
    assert client.get(mailed_link()).status_code == 403
    assert "Invitation revoked" in admin_client.get(f"{ADMIN}{pk}/history/").text


def test_a_federations_administrator_sees_only_their_own_invitations(invite, federation):
    invite("first@example.org")
    owner = person_with(Action.ADMIN, federation)
    invite("second@example.org", owner, f"portal:federations:{federation.uid}:editors")
    listing = browser_for(owner).get(ADMIN).text
    assert "second@example.org" in listing
    assert "first@example.org" not in listing


def test_a_subjects_open_invitations_are_revoked_together(ada, actor, invite, client):
    theirs, anothers = invite(), invite(actor=actor)
    assert invitations_revoke_by(actor=actor, subject=ada.subject) == 1
    assert [client.get(link).status_code for link in (theirs, anothers)] == [403, 200]


def test_opening_links_is_limited(client, settings):
    settings.ACCOUNT_RATE_LIMITS = {"link": "1/m/ip"}
    assert [client.get("/accounts/invitation/x/").status_code for _ in range(2)] == [403, 429]
