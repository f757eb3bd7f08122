"""The API reference, in Chromium."""

import pytest
import requests
from playwright.sync_api import expect


def try_out(page, tag, summary):
    section = page.locator(f'.opblock-tag[data-tag="{tag}"]')
    section.click()
    operation = page.locator(".opblock", has_text=summary)
    operation.get_by_text(summary).click()
    operation.get_by_role("button", name="Try it out").click()
    operation.get_by_role("button", name="Execute").click()
    return operation.locator(".live-responses-table")


@pytest.mark.extended
def test_a_tenant_under_a_path_tries_its_apis_with_nothing_from_outside(page, portal):
    registry_token, token_hash = portal.run("token", "--registry").split()
    portal.environment["PORTAL_TENANTS_TOKEN_SHA256"] = token_hash
    issuer = f"{portal.serve().url}/north"
    requests.post(
        f"{portal.url}/tenants/rest/v1",
        json={"tid": "north", "props": {"op.issuer": issuer}},
        headers={"Authorization": f"Bearer {registry_token}"},
    ).raise_for_status()
    tokens = {
        "token": portal.run("token", "robot", "--admin", "--tenant", "north"),
        "registryToken": registry_token,
    }

    requested, complaints = [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.route(lambda url: not url.startswith(f"{portal.url}/"), lambda route: route.abort())
    page.goto(f"{issuer}/")
    page.get_by_role("link", name="API reference").click()
    expect(page.get_by_role("combobox", name="Servers")).to_be_visible(timeout=60_000)

    page.get_by_role("button", name="Authorize", exact=True).click()
    for scheme, token in tokens.items():
        form = page.locator(".auth-container", has=page.get_by_text(scheme, exact=True))
        form.get_by_role("textbox").fill(token)
        form.get_by_role("button", name="Apply credentials").click()
    page.get_by_role("button", name="Close").first.click()

    expect(try_out(page, "Access", "Whose token is this")).to_contain_text('"tenant": "north"')
    expect(try_out(page, "Authorization: folders", "Create a folder")).to_contain_text(
        "FOLDER_CREATED"
    )
    expect(try_out(page, "Tenants registry", "List all tenants")).to_contain_text('"tid": "main"')

    outside_the_issuer = [url for url in requested if not url.startswith(f"{issuer}/")]
    assert outside_the_issuer == [f"{portal.url}/tenants/rest/v1"]
    assert complaints == []
