"""Passkeys on two hosts, in Chromium with a virtual authenticator."""

import pytest
from django.core.cache import cache
from django_scopes import scope
from playwright.sync_api import expect, sync_playwright

from tenants.access.services.credentials import sign_in_link_create
from tenants.access.services.subjects import person_ensure
from tenants.base_urls import base_url_claim
from tenants.models import Tenant
from tests.support import needs
from tests.support.records import system

pytestmark = pytest.mark.deployment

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
def page(links):
    chromium = needs.program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page()
        devtools = page.context.new_cdp_session(page)
        devtools.send("WebAuthn.enable")
        devtools.send("WebAuthn.addVirtualAuthenticator", {"options": AUTHENTICATOR})
        yield page
        browser.close()


def test_a_passkey_signs_in_on_its_host_and_leads_to_one_on_another(links, page):
    def press(name):
        page.get_by_role("button", name=name).click()

    def follow(name):
        page.get_by_role("link", name=name).click()

    def expect_heading(name):
        expect(page.get_by_role("heading", name=name, level=1)).to_be_visible()

    page.goto(links["first"][0])
    home = page.url
    follow("Add a passkey")
    press("Add the passkey")
    expect_heading("Recovery codes")
    page.goto(home)
    press("Sign out")
    press("Sign in with a passkey")
    expect(page.get_by_role("cell", name="first.localhost")).to_be_visible()

    # The passkey of the sign-in before is no second factor for this one.
    page.goto(links["first"][1])
    expect_heading("Second factor")
    press("Use a passkey")
    expect_heading("Your account")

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
    expect(page.get_by_role("cell", name="second.localhost")).to_be_visible()
    assert page.url.startswith("http://second.localhost")

    page.get_by_role("row", name="first.localhost").get_by_role("link", name="Remove").click()
    press("Remove")
    expect_heading("Your account")
    expect(page.get_by_role("cell", name="first.localhost")).to_be_hidden()
    assert page.goto(hand_over).status == 403
