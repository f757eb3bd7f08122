from datetime import timedelta
from ipaddress import ip_network

import pytest
from django_scopes import scope

from tests.support.records import ISSUER, browser_for, person_with
from tests.tenants.signin.steps import (
    NEW_PASSWORD,
    PASSWORD,
    audit_log,
    audited,
    is_signed_in,
    mailed_link,
    reset_ask,
    sign_in,
    twice,
)


def test_a_password_signs_in_and_out(ada, client):
    assert "not correct" in sign_in(client, ada, "wrong").text
    assert not is_signed_in(client)
    assert sign_in(client, ada, prefix="/other").url == "/other/admin/"
    assert client.get("/other/admin/").status_code == 200
    assert client.post("/other/accounts/logout/").url == "/other/accounts/login/"
    assert not is_signed_in(client)


def test_an_inactive_account_is_told_so(ada, client):
    ada.subject.account.is_active = False
    ada.subject.account.save()
    assert "inactive" in client.get(sign_in(client, ada).url).text
    assert not is_signed_in(client)


@pytest.mark.parametrize("target", ["https://evil.example/", "//evil.example", "/\\evil", "name"])
def test_next_stays_on_this_host(ada, client, target):
    assert sign_in(client, ada, next=target).url == "/admin/"
    assert sign_in(client, ada, next="/accounts/").url == "/accounts/"


@pytest.mark.parametrize("path", ["signup", "email", "3rdparty", "login/code"])
def test_there_is_no_sign_up_and_no_change_of_address(admin_client, path):
    assert admin_client.get(f"/accounts/{path}/").status_code == 404


def test_the_first_operator_sets_a_password_after_the_link(command, client):
    client.get(command("login", "operator@localhost", "--admin").out)
    assert "too short" in client.post("/accounts/password/set/", twice("short")).text
    assert client.post("/accounts/password/set/", twice(PASSWORD)).url == "/accounts/"
    credentials = {"login": "Operator@localhost", "password": PASSWORD}
    assert browser_for(None).post("/accounts/login/", credentials).url == "/admin/"
    assert audited("password") == ["password.set"]


def test_a_change_ends_other_sessions_and_shows_in_every_tenant(ada, other_tenant):
    here, elsewhere = browser_for(ada), browser_for(ada)
    here.post("/accounts/password/change/", {"oldpassword": PASSWORD, **twice(NEW_PASSWORD)})
    assert is_signed_in(here)
    assert not is_signed_in(elsewhere)
    assert ada.subject.account.email not in audit_log()
    with scope(tenant=other_tenant):
        assert audited("password") == ["password.changed"]


def test_a_reset_link_comes_from_the_issuer_and_works_once(ada, client):
    reset_ask(client, ada.subject.account.email, "/other", headers={"host": "LOCALHOST:8000"})
    link = mailed_link()
    assert link.startswith(f"{ISSUER}/other/accounts/")
    done = client.post(client.get(link).url, twice(NEW_PASSWORD), follow=True)
    assert "now changed" in done.text
    assert not is_signed_in(client)
    assert "was invalid" in client.get(link).text
    assert sign_in(client, ada, NEW_PASSWORD).status_code == 302
    assert audited("password") == ["password.reset"]


def test_a_reset_does_not_tell_who_has_an_account(ada, client, mailoutbox):
    unknown = reset_ask(client, "nobody@example.org", follow=True)
    assert mailoutbox == []
    assert reset_ask(client, ada.subject.account.email, follow=True).text == unknown.text


def test_guesses_are_counted_across_tenants_and_addresses(ada, time_machine):
    for number in range(5):
        sign_in(browser_for(None, REMOTE_ADDR=f"192.0.2.{number}"), ada, "wrong")
    refusal = sign_in(browser_for(None), ada, prefix="/other")
    assert refusal.status_code == 429
    time_machine.shift(timedelta(seconds=int(refusal["Retry-After"])))
    assert sign_in(browser_for(None), ada).status_code == 302


def test_clients_behind_a_trusted_proxy_are_counted_apart(tenant, settings):
    settings.PORTAL_TRUSTED_PROXIES = [ip_network("127.0.0.1")]
    settings.ACCOUNT_RATE_LIMITS = {"login": "1/m/ip"}

    def status(address):
        client = browser_for(None, HTTP_X_FORWARDED_FOR=address)
        return client.post("/accounts/login/").status_code

    assert [status("192.0.2.1"), status("192.0.2.1"), status("192.0.2.2")] == [200, 429, 200]


def test_an_account_without_a_password_gets_one_by_mail(client):
    person = person_with()
    reset_ask(client, person.subject.name)
    client.post(client.get(mailed_link()).url, twice(PASSWORD))
    assert sign_in(client, person).url == "/portal/"
