"""Each way to get the portal, from the committed HEAD, into a new environment."""

import re
import subprocess
import sys

import pytest
import requests

from benchmarks.portal import CHECKOUT, Portal, eventually

pytestmark = pytest.mark.installation


def run(*command, **options):
    subprocess.run(command, check=True, **options)


def assert_it_serves(portal):
    admin = requests.get(portal.sign_in_link)
    assert "Demo Research and Education Federation" in admin.text
    assets = re.findall(r'"(/static/[^"]+)"', admin.text)
    assert {"/static/portal/admin.css", "/static/admin/css/base.css"} <= set(assets)
    assert all(requests.get(portal.url + asset).ok for asset in assets)
    assert "How to join" in requests.get(f"{portal.url}/federations/demo").text
    assert requests.get(portal.output.split("curl '")[1].split("'")[0]).ok
    assert "Traceback" not in portal.output


def test_an_installed_portal_serves(tmp_path):
    """pip builds the wheel from the git URL, and installs that."""
    target = f"git+{CHECKOUT.as_uri()}"
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--quiet", target, cwd=tmp_path)
    with Portal(tmp_path, [str(tmp_path / "venv/bin/federation-portal")]) as portal:
        assert_it_serves(portal.serve("--demo"))


def test_make_run_serves_from_a_fresh_clone_and_stops_with_make(tmp_path):
    run("git", "clone", "--quiet", CHECKOUT, tmp_path / "clone")
    with Portal(tmp_path, MAKEFLAGS="") as portal, (tmp_path / "serve.log").open("w") as log:
        portal.server = subprocess.Popen(
            ["make", "run", f"PORT={portal.port}"],
            cwd=tmp_path / "clone",
            env=portal.environment,
            stdout=log,
            stderr=log,
        )
        eventually(lambda: "Ctrl-C" in portal.output or portal.server.poll(), seconds=600)
        assert_it_serves(portal)
    with pytest.raises(requests.ConnectionError):
        requests.get(portal.url)
