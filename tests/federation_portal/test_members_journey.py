"""A new member's first service, and the operator who reviews it, in two browsers."""

import email
import email.policy
import re

import requests
from playwright.sync_api import expect

from benchmarks.portal import eventually
from tests.support.jose import key_set, verified

MEMBER = "it@journey.example"
COMMENT = "Give it the name that <b>students</b> know."


def mailed_link(portal, about, to=MEMBER):
    """The link in the first mail to them that mentions `about`."""

    def link():
        for file in sorted((portal.data_dir / "mail").iterdir()):
            for raw in file.read_bytes().split(b"-" * 79):
                mail = email.message_from_bytes(raw.strip(), policy=email.policy.default)
                if mail["To"] == to and about in mail.get_content():
                    return re.search(r"http://localhost\S+", mail.get_content())[0]
        return None

    return eventually(link)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("main").get_by_role("link", name=name).first.click()


def test_from_an_invitation_to_a_statement_through_a_returned_request(
    running_portal, new_page, leaf
):
    anchor = running_portal.run("federation", "journey", "--name", "Journey")
    leaf.publish(authority_hints=[anchor])
    operator, member = new_page(), new_page(java_script_enabled=False)

    def fetched():
        return requests.get(f"{anchor}/fetch", {"sub": leaf.url})

    def request_open():
        operator.get_by_label("Sections").get_by_role("link", name="Requests").click()
        follow(operator, "Journey catalogue")

    operator.goto(running_portal.run("login", "reviewer@example.org", "--admin"))
    operator.get_by_label("Sections").get_by_role("link", name="Organisations").click()
    follow(operator, "Admit an organisation")
    operator.get_by_label("Name:", exact=True).fill("Journey College")
    operator.get_by_label("Federation:").select_option(label="Journey")
    operator.get_by_label("First administrator:").fill(MEMBER)
    press(operator, "Admit")

    member.goto(mailed_link(running_portal, "Journey College"))
    for field in member.locator("input[type=password]").all():
        field.fill("correct horse battery")
    press(member, "Set the password and join")
    follow(member, "Register an entity")
    member.get_by_label("Identifier (URL)").fill(leaf.url)
    press(member, "Continue")
    expect(member.get_by_label("Public keys")).to_have_value(re.compile(leaf.key.kid))
    member.get_by_label("Name in this portal").fill("Journey catalogue")
    member.get_by_role("checkbox", name="Journey").check()
    press(member, "Send for review")
    expect(member.get_by_text("is waiting for the federation")).to_be_visible()
    assert fetched().status_code == 404

    request_open()
    expect(operator.locator("ins", has_text=leaf.key.kid)).to_be_visible()
    operator.get_by_label("Comment").fill(COMMENT)
    press(operator, "Return for correction")

    member.goto(mailed_link(running_portal, COMMENT))
    expect(member.get_by_text(COMMENT)).to_be_visible()
    follow(member, "Correct the request")
    member.get_by_label("Display name").fill("Student library")
    press(member, "Send for review")
    expect(member.get_by_text("is waiting for the federation")).to_be_visible()
    assert fetched().status_code == 404

    request_open()
    expect(operator.locator("ins", has_text="Student library")).to_be_visible()
    press(operator, "Approve")
    expect(operator.locator(".messagelist")).to_contain_text("Journey catalogue")

    member.reload()
    expect(member.get_by_text(f'"authority_hints": ["{anchor}"]')).to_be_visible()
    address = member.get_by_role("link", name=f"{anchor}/fetch").get_attribute("href")
    claims = verified(requests.get(address).content, requests.get(f"{anchor}/jwks.json").json())
    assert (claims["iss"], claims["sub"], claims["jwks"]) == (anchor, leaf.url, key_set(leaf.key))
    assert claims["metadata"]["openid_relying_party"]["display_name"] == "Student library"
