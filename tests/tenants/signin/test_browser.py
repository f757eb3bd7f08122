"""Passkeys, the authenticator app and single sign-on, in Chromium."""

import pytest
from django.core.cache import cache
from django_scopes import scope
from playwright.sync_api import expect

from tenants.access.services.credentials import sign_in_link_create
from tenants.access.services.subjects import person_ensure
from tenants.base_urls import base_url_claim
from tenants.keys.vault import master_key_proof
from tenants.models import Deployment, Tenant
from tenants.signin.models import IdentityProvider
from tenants.signin.providers import provider_save
from tests.support.provider import CLIENT_ID, CLIENT_SECRET, MockProvider
from tests.support.records import ISSUER, system
from tests.support.servers import LeafServer

AUTHENTICATOR = {
    "protocol": "ctap2",
    "transport": "internal",
    "hasResidentKey": True,
    "hasUserVerification": True,
    "isUserVerified": True,
}


@pytest.fixture
def links(live_server):
    """Ada's one-time links into two tenants on two hosts."""
    links = {}
    # Browsers take *.localhost for loopback. The registry does not, so the rows are made here.
    for tid in ("first", "second"):
        issuer = live_server.url.replace("localhost", f"{tid}.localhost")
        tenant = Tenant.objects.create(tid=tid, issuer=issuer)
        base_url_claim(tenant=tenant, url=issuer, as_issuer=True)
        with scope(tenant=tenant):
            subject = person_ensure(actor=system(), email="ada@example.org")
            links[tid] = [sign_in_link_create(actor=system(), subject=subject) for _ in range(2)]
    yield links
    cache.clear()  # Its table has no model, so nothing else empties it.


@pytest.fixture
def page(links, new_page):
    """After `links`, since Django refuses to query while Playwright runs."""
    page = new_page()
    devtools = page.context.new_cdp_session(page)
    devtools.send("WebAuthn.enable")
    devtools.send("WebAuthn.addVirtualAuthenticator", {"options": AUTHENTICATOR})
    return page


@pytest.fixture
def provider(links):
    """One that sends people through a further host, as a proxy does."""
    with MockProvider() as provider, LeafServer() as upstream:
        provider.answers["/authorize"] = lambda ask: (
            302,
            {"Location": upstream.url + ask.path},
            b"",
        )
        upstream.answers["/authorize"] = lambda ask: (
            302,
            {"Location": provider.authorize(provider.url + ask.path)},
            b"",
        )
        Deployment.objects.create(id=1, url=ISSUER, master_key_proof=master_key_proof())
        with scope(tenant=Tenant.objects.get(tid="first")):
            client = {"client_id": CLIENT_ID, "client_secret": CLIENT_SECRET}
            provider_save(
                actor=system(),
                provider=IdentityProvider(),
                name="Campus",
                issuer=provider.url,
                **client,
            )
        yield provider


def account_open(page):
    """From the members' first page, where a sign-in ends."""
    page.get_by_role("link", name="Account", exact=True).click()


def test_single_sign_on_passes_through_other_hosts(links, provider, page):
    page.goto(links["first"][0])
    account_open(page)
    page.get_by_role("link", name="Link your identity there").click()
    page.get_by_role("button", name="Continue to Campus").click()
    expect(page.get_by_text("You can now sign in through the provider.")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    page.get_by_role("button", name="Sign in with Campus").click()
    account_open(page)
    expect(page.get_by_text("You came through the provider")).to_be_visible()


def test_the_code_for_an_app_shows_and_a_failed_passkey_prompt_says_so(links, page):
    page.goto(links["first"][0])
    account_open(page)
    page.get_by_role("link", name="Add an authenticator app").click()
    assert page.locator("main img").evaluate("image => image.decode().then(() => image.width)")

    page.go_back()
    page.get_by_role("button", name="Sign out").click()
    # The authenticator holds no passkey, which browsers report as they do a cancelled prompt.
    page.get_by_role("button", name="Sign in with a passkey").click()
    expect(page.get_by_role("alert")).to_contain_text("The passkey prompt was cancelled")


def test_a_passkey_signs_in_on_its_host_and_leads_to_one_on_another(links, page, problems):
    def press(name):
        page.get_by_role("button", name=name).click()

    def follow(name):
        page.get_by_role("link", name=name).click()

    def expect_heading(name):
        expect(page.get_by_role("heading", name=name, level=1)).to_be_visible()

    page.goto(links["first"][0])
    account_open(page)
    home = page.url
    follow("Add a passkey")
    press("Add the passkey")
    expect_heading("Recovery codes")
    page.goto(home)
    press("Sign out")
    press("Sign in with a passkey")
    account_open(page)
    expect(page.get_by_role("cell", name="first.localhost")).to_be_visible()

    # The passkey of the sign-in before is no second factor for this one.
    page.goto(links["first"][1])
    expect_heading("Second factor")
    press("Use a passkey")
    expect_heading("Your services")

    page.goto(links["second"][0])
    expect_heading("Second factor")
    press("Cancel")
    expect_heading("Sign in")

    page.goto(home)
    follow("Add one on another host")
    press("second on second.localhost")
    follow("Continue on second.localhost")
    expect_heading("Add a passkey")
    hand_over = page.url
    press("Add the passkey")
    press("Sign in with a passkey")
    account_open(page)
    expect(page.get_by_role("cell", name="second.localhost")).to_be_visible()
    assert page.url.startswith("http://second.localhost")

    page.get_by_role("row", name="first.localhost").get_by_role("link", name="Remove").click()
    press("Remove")
    expect_heading("Your account")
    expect(page.get_by_role("cell", name="first.localhost")).to_be_hidden()
    assert page.goto(hand_over).status == 403
    problems.remove(hand_over)
