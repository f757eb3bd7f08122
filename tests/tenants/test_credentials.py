from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.utils import timezone

from tenants.access.models import Account, Action
from tenants.access.services.credentials import sign_in_link_create, token_create
from tenants.access.services.subjects import service_ensure
from tests.support.records import ISSUER, browser_for, everything_stored, person_with


def whoami(client, token, prefix=""):
    return client.get(f"{prefix}/api/v1/whoami/", headers={"authorization": f"Bearer {token}"})


def test_a_link_signs_in_once(command, client):
    link = command("login", "Ada@Example.org", "--admin").out
    assert link.startswith(f"{ISSUER}/sign-in/")
    assert client.head(link).status_code == 405
    assert "ada@example.org" in client.get(link, follow=True).text
    assert client.get("/admin/").status_code == 200
    stranger = browser_for(None)
    assert stranger.get(link).status_code == 403
    assert stranger.get("/admin/").status_code == 302


def test_a_link_expires(command, client, time_machine):
    link = command("login", "ada@example.org", "--admin").out
    time_machine.move_to(timezone.now() + timedelta(minutes=61))
    assert client.get(link).status_code == 403


def test_a_link_works_only_in_its_own_tenant(command, client, other_tenant):
    link = command("login", "ada@example.org", "--admin", "--tenant", "other").out
    assert client.get(link.replace("/other/", "/")).status_code == 403
    assert client.get(link, follow=True).request["PATH_INFO"] == "/other/admin/"
    assert client.get("/admin/").status_code == 302


def test_login_grants_only_what_is_asked(command, client):
    result = command("login", "ada@example.org")
    assert "no rights" in result.err
    assert client.get(result.out).url == "/portal/"
    assert "who has no rights" in client.get("/accounts/").text
    account = Account.objects.get()
    assert not account.is_operator
    assert not account.has_usable_password()
    command("login", "ada@example.org", "--operator")
    command("login", "ada@example.org")
    assert Account.objects.get().is_operator
    command("login", "ada@example.org", "--no-operator")
    assert not Account.objects.get().is_operator


def test_a_tenants_administrator_cannot_mint_a_link(tenant):
    with pytest.raises(PermissionDenied):
        sign_in_link_create(actor=person_with(Action.ADMIN, tenant), subject=person_with().subject)


def test_a_token_names_its_service_and_rights(command, client):
    answer = whoami(client, command("token", "robot", "--admin").out).json()
    assert (answer["name"], answer["type"]) == ("robot", "service")
    assert answer["permissions"] == {"tenant": "admin"}
    assert whoami(client, command("token", "reader").out).json()["permissions"] == {}


def test_secrets_are_stored_only_as_hashes(command):
    token, link = command("token", "robot").out, command("login", "ada@example.org").out
    assert token.removeprefix("fpt_") not in everything_stored()
    assert link.rsplit("/", 1)[1] not in everything_stored()


def test_a_bad_expired_revoked_or_foreign_token_is_refused(actor, command, client, other_tenant):
    robot = service_ensure(actor=actor, name="robot")
    expired = token_create(actor=actor, subject=robot, days=0)
    good = command("token", "robot").out
    assert whoami(client, good).status_code == 200
    assert whoami(client, good, "/other").status_code == 401
    for token in ("", "nonsense", "\xff", expired):
        assert whoami(client, token).status_code == 401
    assert command("token", "robot", "--revoke").out == "2 revoked"
    assert whoami(client, good).status_code == 401
    assert client.get("/api/v1/whoami/").headers["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["login", "nonsense"], "valid email"),
        (["token", "a:b"], "A service's name"),
        (["token", "robot", "--tenant", "nowhere"], "no tenant 'nowhere'"),
        (["token", "caf\udce9"], "not valid UTF-8"),
        (["createsuperuser"], "login EMAIL"),
    ],
)
def test_bad_arguments_change_nothing(command, arguments, message):
    before = everything_stored()
    assert message in command(*arguments).error
    assert everything_stored() == before
