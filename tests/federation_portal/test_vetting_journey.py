"""From the first SRAA to an approval with a vetted passkey, and a refusal once it is revoked."""

import pytest
import requests
from playwright.sync_api import expect

from tests.federation_portal.test_members_journey import follow, mailed_link, press
from tests.support.accessibility import barriers
from tests.support.jose import RELYING_PARTY, key_set
from tests.tenants.signin.test_browser import AUTHENTICATOR

SRAA, ADA = "sraa@vetting.example", "ada@vetting.example"
SERVICES = ("first.vetting.example", "second.vetting.example")


@pytest.fixture
def anchor(running_portal):
    """A federation in which two services await approval."""
    anchor = running_portal.run("federation", "vetting", "--four-eyes")
    token = running_portal.run("token", "vetting", "--admin")
    otto = requests.Session()
    otto.headers["Authorization"] = f"Bearer {token}"
    listed = otto.get(f"{running_portal.url}/otto/federations", params={"depth": "federations"})
    (federation,) = [each for each in listed.json()["federations"] if each["entityId"] == anchor]
    for name in SERVICES:
        service = {"entityId": f"https://{name}", "entityTypes": [RELYING_PARTY], "jwks": key_set()}
        body = service | {"name": name, "registeredBy": running_portal.url}
        otto.post(federation["@id"], json=body).raise_for_status()
    yield anchor
    running_portal.run("assurance", "1")


class Device:
    """A virtual authenticator in a page's browser."""

    def __init__(self, page):
        self.devtools = page.context.new_cdp_session(page)
        self.devtools.send("WebAuthn.enable")
        self.id = self.devtools.send("WebAuthn.addVirtualAuthenticator", {"options": AUTHENTICATOR})

    def lend_to(self, other):
        (passkey,) = self.devtools.send("WebAuthn.getCredentials", self.id)["credentials"]
        other.devtools.send("WebAuthn.addCredential", other.id | {"credential": passkey})


def test_register_vet_approve_revoke(running_portal, anchor, new_page):
    desk, ada = new_page(), new_page()
    desks_device, adas_device = Device(desk), Device(ada)
    found = {}

    def arrive(page, text):
        expect(page.get_by_role("main")).to_contain_text(text)
        found[page.url, text] = barriers(page)

    def approve(name):
        ada.goto(f"{running_portal.url}/admin/")
        ada.get_by_label("Sections").get_by_role("link", name="Requests").click()
        follow(ada, name)
        press(ada, "Approve")

    def is_published(name):
        return requests.get(f"{anchor}/fetch", {"sub": f"https://{name}"}).ok

    desk.goto(running_portal.run("login", SRAA))
    desk.goto(f"{running_portal.url}/portal/factors/")
    follow(desk, "Add a passkey")
    press(desk, "Add the passkey")
    follow(desk, "Continue")
    running_portal.run(
        "sraa", "urn:sraa", "--institution", "vetting.example", "--email", SRAA, "--passkey"
    )

    ada.goto(running_portal.run("login", ADA, "--admin"))
    ada.get_by_label("Sections").get_by_text("Vetting").click()
    ada.get_by_role("link", name="Your second factors").click()
    follow(ada, "Add a passkey")
    press(ada, "Add the passkey")
    follow(ada, "Continue")
    arrive(ada, "Register a factor")
    ada.get_by_label("Your full name").fill("Ada Lovelace")
    ada.get_by_label("Your institution").select_option("vetting.example")
    press(ada, "Register")
    ada.goto(mailed_link(running_portal, "To confirm", to=ADA))
    press(ada, "Confirm")
    arrive(ada, "Where to go")
    code = ada.locator(".registration-code").inner_text()

    desk.reload()
    desk.get_by_role("link", name="Desk").click()
    press(desk, "Use your passkey")
    desk.get_by_label("Registration code").fill(code)
    press(desk, "Find")
    arrive(desk, "Ada Lovelace")
    adas_device.lend_to(desks_device)
    press(desk, "Ask for their passkey")
    arrive(desk, "They hold this factor")
    desk.get_by_label("Document number").fill("NL1234")
    desk.get_by_label("I have checked").check()
    press(desk, "Vet the factor")
    expect(desk.get_by_role("status")).to_contain_text("Ada Lovelace is vetted")

    running_portal.run("assurance", "3")
    approve(SERVICES[0])
    expect(ada.get_by_role("heading", name="Confirm that it is you")).to_be_visible()
    assert not is_published(SERVICES[0])
    press(ada, "Use your passkey")
    expect(ada.locator(".messagelist")).to_contain_text(SERVICES[0])
    assert is_published(SERVICES[0])

    for link, text in [
        ("Institutions", "Add an institution"),
        ("vetting.example", "Options of"),
        ("Factors", "Export"),
        ("Ada Lovelace", "Audit log"),
    ]:
        follow(desk, link)
        arrive(desk, text)
    follow(desk, "Revoke")
    press(desk, "Revoke it")
    expect(desk.get_by_role("status")).to_contain_text("The factor is revoked")

    approve(SERVICES[1])
    expect(ada.get_by_role("heading", name="You need a vetted second factor")).to_be_visible()
    assert not is_published(SERVICES[1])
    assert {page: each for page, each in found.items() if each} == {}
