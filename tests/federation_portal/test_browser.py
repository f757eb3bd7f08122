"""An operator's first day, in Chromium."""

import json

import pytest
import requests
from playwright.sync_api import expect

from tests.support.jose import key_set


@pytest.mark.extended
def test_from_an_empty_portal_to_a_suspended_and_reinstated_entity(page, portal, leaf):
    page.goto(portal.serve().sign_in_link)
    page.get_by_role("link", name="Create a federation").click()
    page.get_by_label("Name:").press_sequentially("Research")
    expect(page.get_by_label("Slug:")).to_have_value("research")
    page.get_by_label("Contacts:").fill("ops@research.example")
    page.get_by_role("button", name="Save", exact=True).click()

    anchor = f"{portal.url}/federations/research"
    leaf.publish(authority_hints=[anchor])
    page.get_by_role("link", name="Add an entity").click()
    page.get_by_label("Keys or configuration:").fill(json.dumps(key_set(leaf.key, private=True)))
    page.get_by_label("Identifier (URL):").fill(leaf.url)
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("This holds a private key")).to_be_visible()
    expect(page.get_by_label("Keys or configuration:")).to_be_empty()

    with page.expect_popup() as opened:
        page.locator("#add_id_participant").click()
    opened.value.get_by_label("Name:").fill("University")
    opened.value.get_by_role("button", name="Save").click()
    expect(page.locator("#select2-id_participant-container")).to_contain_text("University")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_role("heading", name="Library")).to_be_visible()

    def fetched():
        return requests.get(f"{anchor}/fetch", {"sub": leaf.url})

    page.get_by_role("link", name="See the statement").click()
    expect(page.locator("#served")).to_have_text(fetched().text)

    page.get_by_label("Sections").get_by_role("link", name="Entities").click()
    page.locator("#action-toggle").check()
    page.locator("select[name=action]").select_option("suspend")
    page.get_by_role("button", name="Go").click()
    page.get_by_label("Reason:").fill("Key leaked")
    page.get_by_role("button", name="Suspend").click()
    expect(page.get_by_text("Suspended 1 entity in Research")).to_be_visible()
    assert fetched().status_code == 404

    page.get_by_role("link", name="Library").click()
    page.get_by_role("link", name="Reinstate").click()
    page.get_by_label("Reason:").fill("New key")
    page.get_by_role("button", name="Reinstate").click()
    page.get_by_role("link", name="History").click()
    expect(page.get_by_text("Key leaked")).to_be_visible()
    assert fetched().ok

    page.get_by_role("button", name="Log out").click()
    page.get_by_role("link", name="Research").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the key set").click()
    (key,) = json.loads(download.value.path().read_text())["keys"]
    expect(page.get_by_text(key["kid"])).to_be_visible()
