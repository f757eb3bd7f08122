"""Real names and keys, through a real server."""

import json
import lzma
import random
import subprocess
from collections import Counter
from pathlib import Path

import pytest
import requests

from tests.support import needs
from tests.support.jose import RELYING_PARTY, claims_of, key_set, verified
from tests.support.servers import WELL_KNOWN


def register(portal, slug, rows):
    file = portal.folder / f"{slug}.json"
    file.write_text(json.dumps(rows))
    return portal.run("register", file, "--federation", slug)


def anchor_keys(anchor):
    token = requests.get(anchor + WELL_KNOWN).content
    return verified(token, claims_of(token)["jwks"])["jwks"]


@pytest.mark.extended
def test_all_universities_are_paged_exactly_once_while_others_come_and_go(running_portal):
    with lzma.open(
        needs.shared_data("organisations/world_universities_and_domains.json.xz")
    ) as file:
        universities = json.load(file)
    rows = [
        {
            "entity_id": f"https://{university['domains'][0]}.example/{number}",
            "name": university["name"],
            "organisation": university["name"],
            "entity_type": "openid_provider",
            "jwks": key_set(),
        }
        for number, university in enumerate(universities)
    ]
    anchor = running_portal.run("federation", "world")
    assert (
        register(running_portal, "world", rows)
        == "10251 created, 0 updated, 0 unchanged, 0 refused"
    )
    assert (
        register(running_portal, "world", rows)
        == "0 created, 0 updated, 10251 unchanged, 0 refused"
    )

    keys = anchor_keys(anchor)
    expected = {row["entity_id"]: row["jwks"] for row in rows}
    seen, cursor, chance = Counter(), {}, random.Random(1)
    for turn in range(100):
        page = requests.get(f"{anchor}/list_extended", cursor).json()
        for row in page["immediate_subordinate_entities"]:
            claims = verified(row["subordinate_statement"], keys)
            assert (claims["iss"], claims["sub"]) == (anchor, row["id"])
            assert claims["jwks"] == expected[row["id"]]
            seen[row["id"]] += 1
        if "next" not in page:
            break
        cursor = {"from": page["next"]} if turn % 2 else {"from_entity_id": page["next_entity_id"]}

        # In turn: the cursor's own entity, one that was seen, and one still to come.
        unseen = sorted(expected.keys() - seen.keys())
        victim = [page["next_entity_id"], row["id"], chance.choice(unseen)][turn % 3]
        running_portal.run("revoke", victim, "--federation", "world")
        if victim not in seen:
            del expected[victim]
        newcomer = {"entity_id": f"https://0-new.example/{turn}", "jwks": key_set()}
        register(running_portal, "world", [newcomer])
        expected[newcomer["entity_id"]] = newcomer["jwks"]

    assert turn == 10
    assert seen == Counter(expected.keys())


def test_the_keys_of_the_italian_relying_party_register(running_portal):
    real = json.loads(needs.shared_data("openid-federation/real-statements.json").read_text())
    (own,) = (claims_of(s["jwt"]) for s in real if "/rp/" in s["sub"] and s["iss"] == s["sub"])
    anchor = running_portal.run("federation", "italy", "--algorithm", "RS256")
    row = {"entity_id": own["sub"], "jwks": own["jwks"], "entity_type": RELYING_PARTY}
    register(running_portal, "italy", [row])
    served = requests.get(f"{anchor}/fetch", {"sub": own["sub"]}).content
    assert verified(served, anchor_keys(anchor))["jwks"] == own["jwks"]


def test_spid_cie_oidc_builds_a_chain_to_us_until_a_suspension(running_portal, leaf):
    client = [needs.spid_python(), "-I", Path(needs.__file__).with_name("spid_client.py")]
    anchor = running_portal.run("federation", "spid")
    leaf.publish(authority_hints=[anchor])

    def chain():
        output = subprocess.check_output([*client, leaf.url, anchor], text=True)
        return json.loads(output.splitlines()[-1])

    register(running_portal, "spid", [{"entity_id": leaf.url}])
    assert chain() == {"valid": True, "metadata": {RELYING_PARTY: {"client_name": "Library"}}}
    running_portal.run("suspend", leaf.url, "--federation", "spid")
    assert not chain()["valid"]
    running_portal.run("reinstate", leaf.url, "--federation", "spid")
    assert chain()["valid"]
