"""The main pages, filled by the demo, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.accessibility import barriers


@pytest.fixture(scope="module")
def member_link(running_portal):
    return running_portal.attempt("demo").stderr.split()[-1]


def barriers_along(page, start, *walks):
    """By page, for `start` and for where each walk ends. A walk names the links to follow."""
    found = {}
    for walk in [(), *walks]:
        page.goto(start)
        for name in walk:
            with page.expect_navigation():
                page.get_by_role("link", name=name).first.click()
        found[page.url] = barriers(page)
    return {url: each for url, each in found.items() if each}


@pytest.mark.usefixtures("member_link")
def test_the_public_and_sign_in_pages_have_no_barrier(running_portal, page):
    walks = [["Demo Research"], ["Apply to join"], ["Manage your services"]]
    assert barriers_along(page, running_portal.url, *walks) == {}

    page.get_by_label("Email").fill("nobody@example.org")
    page.get_by_label("Password").fill("wrong")
    page.get_by_role("button", name="Sign in", exact=True).click()
    expect(page.locator(".errorlist")).to_be_visible()
    assert barriers(page) == []


def test_the_members_pages_have_no_barrier(running_portal, member_link, page):
    page.goto(member_link)
    walks = [
        ["Account"],
        ["Register an entity"],
        ["Correct the request"],
        ["Room booking"],
        ["Library", "Change a key"],
        ["Library", "Trust chain"],
        ["Library", "University of Alderwick"],
    ]
    assert barriers_along(page, f"{running_portal.url}/portal/", *walks) == {}


@pytest.mark.usefixtures("member_link")
def test_the_admins_pages_have_no_barrier(running_portal, page):
    page.goto(running_portal.run("login", "auditor@example.org", "--admin"))
    walks = [
        ["Requests"],
        ["Requests", "Brackenholm"],
        ["suspended"],
        ["suspended", "Dunmarrow"],
        ["Federations", "Demo Research", "Keys and rollover"],
    ]
    assert barriers_along(page, f"{running_portal.url}/admin/", *walks) == {}


def test_the_first_key_press_offers_to_skip_the_header(running_portal, page):
    page.goto(f"{running_portal.url}/accounts/login/")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_have_css("clip-path", "none")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    expect(page.get_by_label("Email")).to_be_focused()
    expect(page.get_by_label("Email")).to_have_css("outline-style", "solid")


def test_the_checks_notice_a_spoilt_page(running_portal, page, problems):
    page.goto(f"{running_portal.url}/accounts/login/")
    page.locator("h1").evaluate(
        """heading => {
          heading.style.cssText = "width: 40rem; color: light-dark(#000, #222)";
          heading.insertAdjacentHTML("afterend", '<input style="color: red">');
        }"""
    )
    kinds = {found.partition(":")[0] for found in barriers(page)}
    assert kinds == {
        "label (light)",
        "color-contrast (dark)",
        "scrolls-sideways (dark)",
    }
    assert problems.pop().startswith("style-src-attr blocked inline")
