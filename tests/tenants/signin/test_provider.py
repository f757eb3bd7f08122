import pytest
from django_scopes import scope

from tenants.access.models import Account, Action
from tenants.access.sessions import request_actor
from tenants.signin.models import IdentityProvider, ProviderIdentity
from tenants.signin.providers import provider_save
from tests.support.jose import new_key
from tests.support.provider import CLIENT_ID, CLIENT_SECRET, MockProvider, as_json
from tests.support.records import browser_for, everything_stored, person_with, system
from tests.tenants.signin.steps import (
    app_add,
    audited,
    code_for,
    is_signed_in,
    second_factor,
    sign_in,
)

ADMIN = "/admin/signin/identityprovider/"
CLIENT = {"client_id": CLIENT_ID, "client_secret": CLIENT_SECRET}


def visit(client, provider, start="/accounts/provider/login/", data=None, **claims):
    return client.get(provider.authorize(client.post(start, data).url, **claims))


@pytest.fixture
def linked(ada, provider):
    assert visit(browser_for(ada), provider, "/accounts/provider/link/").url == "/accounts/"
    return ada


def test_a_linked_identity_signs_in_until_it_is_unlinked(linked, provider, client):
    assert "Sign in with Campus" in client.get("/accounts/login/").text
    assert visit(client, provider, data={"next": "/admin/?a=b"}).url == "/admin/?a=b"
    browser_for(linked).post("/accounts/provider/unlink/")
    assert visit(browser_for(None), provider).status_code == 403
    assert audited("provider") == ["provider.created", "provider.linked", "provider.unlinked"]


def test_the_secret_goes_in_the_form_if_the_provider_wants_that(linked, provider, client):
    provider.describe(token_endpoint_auth_methods_supported=["client_secret_post"])
    assert visit(client, provider).url == "/admin/"


def test_a_mail_claim_links_nothing(ada, provider, client):
    answer = visit(client, provider, email=ada.subject.name, email_verified=True)
    assert "linked to nobody" in answer.text
    assert not is_signed_in(client)


def test_the_sign_in_counts_only_in_its_tenant(linked, provider, client):
    Account.objects.update(is_operator=True)
    visit(client, provider)
    actor = request_actor(client.get("/admin/").wsgi_request)
    assert actor.confined
    assert not actor.is_deployment_operator
    assert client.get("/other/admin/").status_code == 302
    assert not is_signed_in(client, "/other")
    assert "counts only here" in client.get("/accounts/").text
    sign_in(client, linked, prefix="/other")
    assert is_signed_in(client, "/other")


def test_such_a_session_changes_no_credential(linked, provider, client):
    visit(client, provider)
    paths = """password/set password/change factors/app/add factors/app/remove factors/codes
        factors/codes/new factors/codes/file factors/passkeys/add factors/passkeys/1/remove
        hand-over provider/link provider/unlink confirm confirm/code confirm/passkey"""
    assert {client.post(f"/accounts/{path}/").status_code for path in paths.split()} == {403}


def test_the_second_factor_applies_and_lifts_no_confinement(linked, provider, client):
    seed = app_add(linked)
    visit(client, provider)
    assert not is_signed_in(client)
    second_factor(client, code_for(seed))
    assert is_signed_in(client)
    assert not is_signed_in(client, "/other")


def test_switching_it_off_ends_its_sessions_for_good(linked, actor, provider, client):
    with_password = browser_for(None)
    sign_in(with_password, linked)
    visit(client, provider)
    provider_save(actor=actor, provider=provider.record, name="Renamed", **CLIENT)
    assert is_signed_in(client)

    provider_save(actor=actor, provider=provider.record, is_enabled=False)
    assert not is_signed_in(client)
    assert is_signed_in(with_password)

    provider_save(actor=actor, provider=provider.record, is_enabled=True)
    assert not is_signed_in(client)
    visit(client, provider)
    assert is_signed_in(client)


def test_a_second_factor_finishes_no_sign_in_once_it_is_off(linked, actor, provider, client):
    seed = app_add(linked)
    visit(client, provider)
    provider_save(actor=actor, provider=provider.record, is_enabled=False)
    assert second_factor(client, code_for(seed)).status_code == 302
    assert not is_signed_in(client)


def test_a_new_issuer_inherits_no_identities_and_no_sessions(linked, actor, provider, client):
    visit(client, provider)
    with MockProvider() as successor:
        provider_save(actor=actor, provider=provider.record, issuer=successor.url, **CLIENT)
        assert not is_signed_in(client)
        assert "linked to nobody" in visit(client, successor).text


def test_another_tenant_with_the_same_issuer_shares_nothing(linked, provider, other_tenant, client):
    with scope(tenant=other_tenant):
        values = {"name": "Campus", "issuer": provider.url, **CLIENT}
        provider_save(actor=system(), provider=IdentityProvider(), **values)
    assert "linked to nobody" in visit(client, provider, "/other/accounts/provider/login/").text
    back = provider.authorize(client.post("/other/accounts/provider/login/").url)
    assert "did not start" in client.get(back.replace("/other/", "/")).text


def test_an_identity_belongs_to_one_person(linked, provider):
    answer = visit(browser_for(person_with()), provider, "/accounts/provider/link/")
    assert "someone else" in answer.text
    assert ProviderIdentity.objects.get().subject == linked.subject


def test_an_invitation_links_a_new_account_and_gives_it_no_password(invite, provider, client):
    assert visit(client, provider, invite(), {"provider": ""}, sub="new").url == "/admin/"
    assert not Account.objects.get(email="new@example.org").has_usable_password()
    assert client.get("/accounts/password/set/").status_code == 403


def test_an_invitation_never_links_an_existing_account(ada, invite, provider, client):
    assert "Sign in to join" in client.post(invite(ada.subject.name), {"provider": ""}).text
    back = provider.authorize(client.post(invite(), {"provider": ""}).url)
    Account.objects.create(email="new@example.org")
    assert "has an account" in client.get(back).text
    assert not ProviderIdentity.objects.exists()


@pytest.mark.parametrize(
    "claims",
    [
        {"iss": "https://other.example"},
        {"aud": "another"},
        {"aud": [CLIENT_ID, "another"]},
        {"nonce": "replayed"},
        {"exp": 1},
        {"exp": "never"},
        {"sub": ["a"]},
        {"sub": "\0"},
    ],
    ids=repr,
)
def test_a_wrong_claim_is_refused(linked, provider, client, claims):
    assert visit(client, provider, **claims).status_code == 403
    assert not is_signed_in(client)


def test_another_keys_signature_is_refused(linked, provider, client):
    provider.signing_key = new_key()
    assert "does not verify" in visit(client, provider).text


@pytest.mark.parametrize("path", ["/token", "/jwks"])
def test_a_broken_provider_signs_nobody_in(linked, provider, client, path):
    redirect = (307, {"Location": "/token"}, b"")
    for answer in (redirect, (200, {}, b"<html>"), as_json([]), as_json({"keys": [1]})):
        provider.answers[path] = answer
        assert visit(client, provider).status_code == 403


def test_a_callback_counts_once_and_in_the_browser_that_started(linked, provider, client):
    back = provider.authorize(client.post("/accounts/provider/login/").url)
    assert "did not start" in browser_for(None).get(back).text
    assert "did not start" in client.get(f"{back}x").text
    assert "did not start" in client.get(back).text


def test_a_disabled_provider_is_not_offered(actor, provider, client):
    provider_save(actor=actor, provider=provider.record, is_enabled=False)
    assert "Campus" not in client.get("/accounts/login/").text
    assert client.post("/accounts/provider/login/").status_code == 404


def test_an_administrator_sets_the_provider_up_and_never_sees_its_secret(admin_client):
    with MockProvider() as server:
        data = {"name": "Campus", "issuer": server.url, "is_enabled": "on", **CLIENT}
        refusal = admin_client.post(f"{ADMIN}add/", data | {"issuer": f"{server.url}/"}).text
        assert "names another issuer" in refusal
        url = admin_client.post(f"{ADMIN}add/", data).url
        data["client_secret"] = ""
        assert admin_client.post(url, data | {"name": "College"}).status_code == 302
        moved = admin_client.post(url, data | {"issuer": f"{server.url}/elsewhere"})
    assert "needs its client secret" in moved.text
    assert "College" in admin_client.get(url.replace("change", "history")).text
    assert CLIENT_SECRET not in refusal + admin_client.get(url).text + everything_stored()


def test_an_editor_cannot_see_the_provider(tenant, provider):
    editor = browser_for(person_with(Action.WRITE, tenant))
    assert editor.get(ADMIN).status_code == 403
    assert editor.get(f"{ADMIN}{provider.record.pk}/history/").status_code == 404
