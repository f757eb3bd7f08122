"""Other people's software, against a running portal and its worker."""

import json
import subprocess
from urllib.parse import quote

import pytest
import requests
from lxml import etree
from saml2.config import Config
from saml2.mdstore import MetaDataMDX
from saml2.sigver import SignatureError, security_context

from benchmarks.portal import eventually
from tests.support import needs
from tests.support.saml import OTHER_KEY, group, samples, xmlsec1_accepts

_PIPELINE = """
- load fail_on_error True:
  - {url} verify {certificate}
- select
- stats
"""


def pyff_load(folder, url, certificate):
    (folder / "load.yaml").write_text(_PIPELINE.format(url=url, certificate=certificate))
    return subprocess.run([needs.pyff(), "load.yaml"], cwd=folder, capture_output=True, text=True)


def mdq_client(url, certificate):
    config = Config().load({"xmlsec_binary": needs.program("xmlsec1")})
    return MetaDataMDX(url, security=security_context(config), cert=str(certificate))


def test_xmlsec1_pyff_and_pysaml2_take_what_the_portal_serves(running_portal, tmp_path):
    portal, descriptors = running_portal, [etree.parse(path).getroot() for path in samples()]
    (tmp_path / "all.xml").write_text(
        group(*(etree.tostring(each).decode() for each in descriptors))
    )
    base = portal.run("federation", "saml") + "/saml"
    portal.run("register", tmp_path / "all.xml", "--federation", "saml", "--migrate")
    pinned, wrong = tmp_path / "ours.pem", tmp_path / "wrong.pem"
    pinned.write_text(requests.get(f"{base}/signing.crt").text)
    wrong.write_text(OTHER_KEY.certificate.pem)

    assert xmlsec1_accepts(
        tmp_path, requests.get(f"{base}/metadata.xml").content, pinned.read_text()
    )
    loaded = pyff_load(tmp_path, f"{base}/metadata.xml", pinned)
    assert (loaded.returncode, "total size:     15" in loaded.stdout) == (0, True), loaded.stderr
    assert pyff_load(tmp_path, f"{base}/metadata.xml", wrong).returncode != 0

    entity_ids = [each.get("entityID") for each in descriptors]
    client = mdq_client(f"{base}/mdq/", pinned)
    assert [client[each]["entity_id"] for each in entity_ids[1:6]] == entity_ids[1:6]
    with pytest.raises(SignatureError):
        mdq_client(f"{base}/mdq/", wrong)[entity_ids[1]]

    for entity_id in entity_ids:
        url = f"{base}/mdq/entities/{quote(entity_id, safe='')}"
        fast = requests.get(url, headers={"accept-encoding": "identity"})
        assert etree.fromstring(fast.content).get("entityID") == entity_id
        assert requests.get(url).content == fast.content
        assert requests.get(url, headers={"if-none-match": fast.headers["etag"]}).status_code == 304

    token = portal.run("token", "saml-operator", "--admin")
    (row,) = json.loads(
        portal.call(
            "GET", f"/api/v1/registrations/?saml_entity_id={quote(entity_id, safe='')}", token
        )
    )["results"]
    portal.call("POST", f"/api/v1/registrations/{row['id']}/suspend/", token, {"reason": "Leaked"})
    assert requests.get(url).status_code == 404
    eventually(lambda: f'entityID="{entity_id}"' not in requests.get(f"{base}/metadata.xml").text)
