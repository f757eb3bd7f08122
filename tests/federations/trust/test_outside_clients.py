"""Other people's clients, against a real server, while its anchor and intermediate change keys."""

import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests
from pygrindvakt import federation as grindvakt

from benchmarks.portal import eventually
from tests.support import needs
from tests.support.jose import RELYING_PARTY, claims_of, verified
from tests.support.servers import WELL_KNOWN
from tests.support.trust import Outsider

POLICY = {RELYING_PARTY: {"contacts": {"add": ["help@anchor.example"]}}}
RESOLVED = {"client_name": "Library", "contacts": ["help@anchor.example"]}


class Scene:
    """A leaf, below an intermediate, below an anchor. Both of those are in the portal."""

    def __init__(self, portal, server, stem):
        self.portal, self.slugs = portal, [f"{stem}-anchor", f"{stem}-middle"]
        self.session = requests.Session()
        self.session.headers["Authorization"] = f"Bearer {portal.run('token', stem, '--admin')}"
        self.anchor, middle = (portal.run("federation", s, "--lifetime", 60) for s in self.slugs)
        self.leaf = Outsider(server, "rp", SimpleNamespace(identifier=middle))
        superior = self.api("POST", "superiors/", federation=self.slugs[1], entity_id=self.anchor)
        self.api("PUT", f"rules/{self.slugs[0]}/", metadata_policy=POLICY)
        rows = superior["to_send"], {"entity_id": self.leaf.identifier}
        for slug, row in zip(self.slugs, rows, strict=True):
            self.api("POST", "imports/", federation=slug, rows=[row], start=True)
        self.pins = requests.get(f"{self.anchor}/jwks.json").json()
        query = {"sub": self.leaf.identifier, "trust_anchor": self.anchor}
        eventually(lambda: requests.get(f"{self.anchor}/resolve", query).ok)
        eventually(
            lambda: not any(job["ended_at"] is None for job in self.api("GET", "jobs/")["results"])
        )

    def api(self, method, path, **body):
        response = self.session.request(
            method, f"{self.portal.url}/api/v1/{path}", json=body or None
        )
        assert response.ok, response.text
        return response.json()

    def statuses(self, slug):
        return [key["status"] for key in self.api("GET", f"keys/{slug}/")["keys"]]

    def key_requests_approve(self):
        waiting = self.api("GET", f"change-requests/?status=pending&federation={self.slugs[0]}")
        return [
            self.api("POST", f"change-requests/{each['id']}/approve/", comment="")
            for each in waiting["results"]
        ]

    def clients_check(self):
        # As any client must, it takes new keys only from a configuration that a known one signed.
        self.pins = verified(requests.get(self.anchor + WELL_KNOWN).content, self.pins)["jwks"]
        found = grindvakt.resolve_via_trust_anchors(
            None, self.leaf.identifier, {self.anchor: self.pins}
        )
        assert found.metadata[RELYING_PARTY] == RESOLVED

        client = [needs.spid_python(), "-I", Path(needs.__file__).with_name("spid_client.py")]
        output = subprocess.check_output([*client, self.leaf.identifier, self.anchor], text=True)
        chain = json.loads(output.splitlines()[-1])
        assert (chain["valid"], chain["metadata"][RELYING_PARTY]) == (True, RESOLVED), chain


def test_both_clients_resolve_at_every_step_of_both_rollovers(running_portal, leaf):
    scene = Scene(running_portal, leaf, "guided")
    first_pins = scene.pins
    scene.clients_check()
    for slug in scene.slugs:
        scene.api("POST", f"keys/{slug}/start/", unattended=False)
    eventually(scene.key_requests_approve)
    scene.clients_check()
    # Neither client keeps copies, so nothing has to expire first.
    for slug in scene.slugs:
        scene.api("POST", f"keys/{slug}/switch/", early=True)
        scene.clients_check()
    eventually(lambda: all(job["ended_at"] for job in scene.api("GET", "jobs/")["results"]))
    for slug in scene.slugs:
        former = scene.api("GET", f"keys/{slug}/")["keys"][1]
        scene.api("POST", f"keys/{slug}/retire/", kid=former["kid"], early=True)
    scene.clients_check()

    assert (
        claims_of(requests.get(f"{scene.anchor}/historical_keys").content)["keys"][0]["x"]
        == first_pins["keys"][0]["x"]
    )
    with pytest.raises(Exception, match=r"(?i)key|signature|trust"):
        grindvakt.resolve_via_trust_anchors(None, scene.leaf.identifier, {scene.anchor: first_pins})


@pytest.mark.extended
def test_they_never_fail_while_unattended_rollovers_take_their_full_time(running_portal, leaf):
    scene = Scene(running_portal, leaf, "unattended")
    scene.clients_check()
    for slug in scene.slugs:
        scene.api("POST", f"keys/{slug}/start/", unattended=True)

    def is_over():
        scene.key_requests_approve()
        scene.clients_check()
        return all(scene.statuses(slug) == ["signing", "retired"] for slug in scene.slugs)

    eventually(is_over, seconds=400)
    scene.clients_check()
