from datetime import timedelta

import pytest
from allauth.mfa.models import Authenticator
from django.core.exceptions import PermissionDenied
from django_scopes import scope

from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.access.services.subjects import person_ensure
from tenants.base_urls import base_url_claim
from tenants.models import Tenant
from tenants.signin.accounts import factors_reset
from tests.support.records import browser_for, everything_stored, system
from tests.tenants.signin.steps import (
    NEW_PASSWORD,
    PASSWORD,
    app_add,
    audited,
    code_for,
    is_signed_in,
    mailed_link,
    reset_ask,
    second_factor,
    sign_in,
    twice,
)

SECOND_STEP = "/accounts/login/second-factor/"


def test_a_password_needs_the_code_and_a_code_works_once(ada, client):
    code = code_for(app_add(ada))
    assert sign_in(client, ada).url == SECOND_STEP
    assert client.get("/admin/").status_code == 302
    assert "Incorrect code" in second_factor(client, "çödé").text
    assert second_factor(client, code).url == "/admin/"
    sign_in(client, ada)
    assert "Incorrect code" in second_factor(client, code).text
    assert not is_signed_in(client)


def test_seeds_are_stored_encrypted(ada):
    seed = app_add(ada)
    assert seed not in everything_stored()
    assert audited("factor") == ["factor.added", "factor.added"]


def test_a_recovery_code_works_once(ada, client):
    app_add(ada)
    code = browser_for(ada).get("/accounts/factors/codes/").context["unused_codes"][0]
    for status in (302, 200):
        sign_in(client, ada)
        assert second_factor(client, code).status_code == status


def test_guessing_codes_is_limited(ada, client):
    seed = app_add(ada)
    sign_in(client, ada)
    for _ in range(5):
        second_factor(client, "wrong")
    assert second_factor(client, code_for(seed)).status_code == 429


def test_the_one_time_link_needs_the_code(ada, client, command):
    seed = app_add(ada)
    assert client.get(command("login", ada.subject.name).out).url == SECOND_STEP
    assert not is_signed_in(client)
    assert second_factor(client, code_for(seed)).url == "/admin/"


def test_a_password_reset_leaves_the_factor_in_place(ada, client):
    app_add(ada)
    reset_ask(client, ada.subject.name)
    client.post(client.get(mailed_link()).url, twice(NEW_PASSWORD))
    assert not is_signed_in(client)
    assert sign_in(client, ada, NEW_PASSWORD).url == SECOND_STEP


def test_an_older_session_confirms_before_it_removes_a_factor(ada, time_machine):
    app_add(ada)
    client, remove = browser_for(ada), "/other/accounts/factors/app/remove/"
    time_machine.shift(timedelta(minutes=6))
    confirm = client.post(remove).url
    assert confirm.startswith("/other/accounts/confirm/")
    assert client.post(confirm, {"password": PASSWORD}).url == remove
    assert Authenticator.objects.exists()
    client.post(remove)
    assert not Authenticator.objects.exists()
    assert audited("factor.removed") == ["factor.removed"] * 2


def test_only_the_command_line_resets_factors(ada, actor, client):
    app_add(ada)
    account, on_the_lost_phone = ada.subject.account, browser_for(ada)
    for refused in (ada, Actor.system(actor.tenant, Route.API)):
        with pytest.raises(PermissionDenied):
            factors_reset(actor=refused, account=account)
    assert factors_reset(actor=actor, account=account) == 2
    assert not is_signed_in(on_the_lost_phone, "/other")
    assert sign_in(client, ada).url == "/admin/"


@pytest.mark.parametrize(
    "credential",
    [
        "",
        "[" * 5000,
        "7",
        '"\\u0000"',
        "{}",
        '{"rawId": "AA", "response": {"clientDataJSON": "e30", "attestationObject": "oQ",'
        ' "authenticatorData": "AA", "signature": "AA"}}',
    ],
    ids=["empty", "deep", "number", "nul", "bare", "truncated"],
)
def test_a_malformed_passkey_is_refused(ada, client, credential):
    data, owner = {"credential": credential}, browser_for(ada)
    owner.get("/accounts/factors/passkeys/add/")
    assert owner.post("/accounts/factors/passkeys/add/", data).context["form"].errors
    assert client.post("/accounts/login/passkey/", data).url == "/accounts/login/"
    app_add(ada)
    sign_in(client, ada)
    assert client.post(SECOND_STEP, data).status_code == 200
    assert not is_signed_in(client)


@pytest.fixture
def far_tenant(tenant):
    far = Tenant.objects.create(tid="far", issuer="https://far.example")
    base_url_claim(tenant=far, url=far.issuer, as_issuer=True)
    return far


def test_a_hand_over_is_only_for_ones_own_tenants_on_other_hosts(ada, far_tenant):
    for tid in ("far", "other", "\0"):
        assert browser_for(ada).post("/accounts/hand-over/", {"tenant": tid}).status_code == 404


def test_a_hand_over_signs_nobody_in_and_expires(ada, far_tenant, time_machine):
    with scope(tenant=far_tenant):
        person_ensure(actor=system(), email=ada.subject.name)
    here, there, far = browser_for(ada), browser_for(None), {"host": "far.example"}
    link = here.post("/accounts/hand-over/", {"tenant": "far"}).context["link"]
    assert link.split("/")[-2] not in everything_stored()
    assert "work on far.example only" in there.get(link, headers=far).text
    assert there.get("/accounts/", headers=far).status_code == 302
    time_machine.shift(timedelta(minutes=6))
    assert there.get(link, headers=far).status_code == 403
    assert here.post("/accounts/hand-over/", {"tenant": "far"}).url.startswith("/accounts/confirm/")
