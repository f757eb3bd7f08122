"""From the registry's POST to published statements in two tenants, with no shell."""

import json
import quopri
import re

import requests
from playwright.sync_api import expect

from benchmarks.portal import eventually
from tests.support.jose import key_set, verified
from tests.support.records import RP
from tests.tenants.registry.conftest import SHA256, TOKEN

EMAIL, PASSWORD = "ada@example.org", "a long and unusual phrase"


def test_one_invited_person_publishes_in_a_tenant_by_path_and_one_by_host(page, portal):
    portal.environment["PORTAL_TENANTS_TOKEN_SHA256"] = SHA256
    portal.serve()
    registry = requests.Session()
    registry.headers["Authorization"] = f"Bearer {TOKEN}"
    root = f"{portal.url}/tenants/rest/v1"

    def invitation_to(tid, issuer):
        tenant = {"tid": tid, "props": {"op.issuer": issuer, "portal.admin": EMAIL}}
        # Sent in chunks, which Django alone would read as an empty body.
        chunks, headers = iter([json.dumps(tenant).encode()]), {"Content-Type": "application/json"}
        assert registry.post(root, chunks, headers=headers).status_code == 201

        def links():
            mail = b"".join(file.read_bytes() for file in (portal.data_dir / "mail").iterdir())
            return re.findall(
                rf"{issuer}/accounts/invitation/\S+", quopri.decodestring(mail).decode()
            )

        return eventually(links)[0]

    def publish(issuer):
        page.get_by_role("link", name="Create a federation").click()
        page.get_by_label("Name:").press_sequentially("Research")
        page.get_by_role("button", name="Save", exact=True).click()
        page.get_by_role("link", name="Add an entity").click()
        page.get_by_label("Identifier (URL):").fill(RP)
        page.get_by_label("Keys or configuration:").fill(json.dumps(key_set()))
        page.get_by_role("button", name="Save", exact=True).click()
        expect(page.get_by_role("link", name="See the statement")).to_be_visible()
        anchor = f"{issuer}/federations/research"
        keys = requests.get(f"{anchor}/jwks.json").json()
        assert verified(requests.get(f"{anchor}/fetch?sub={RP}").content, keys)["iss"] == anchor
        return keys

    by_path, by_host = f"{portal.url}/north", f"http://127.0.0.1:{portal.port}"
    page.goto(invitation_to("north", by_path))
    for field in page.locator("input[type=password]").all():
        field.fill(PASSWORD)
    page.locator("input[type=password]").last.press("Enter")
    north_keys = publish(by_path)

    # Now the account exists, so the second invitation signs nobody in.
    page.goto(invitation_to("south", by_host))
    page.get_by_role("link", name=re.compile("sign in", re.I)).first.click()
    page.locator("input[name=login]").fill(EMAIL)
    page.locator("input[name=password]").fill(PASSWORD)
    page.locator("input[name=password]").press("Enter")
    page.get_by_role("button", name=re.compile("join", re.I)).click()
    expect(page.get_by_text("You now have access to south")).to_be_visible()
    page.goto(f"{by_host}/admin/")
    assert publish(by_host) != north_keys

    statement = f"{by_host}/federations/research/fetch?sub={RP}"
    registry.put(f"{root}/south/enabled", "false")
    assert {requests.get(statement).status_code for _ in range(10)} == {404}
    page.goto(f"{by_path}/admin/")
    expect(page.get_by_role("link", name="Research", exact=True)).to_be_visible()
    registry.put(f"{root}/south/enabled", "true")
    assert requests.get(statement).ok
    registry.delete(f"{root}/south")
    assert requests.get(statement).status_code == 404
    assert "Traceback" not in portal.output
