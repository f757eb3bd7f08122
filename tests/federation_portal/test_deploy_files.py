"""No test starts a container or a unit. These catch the files drifting away from the commands."""

import json
import re
import shlex

import pytest
import yaml
from django.core.management import get_commands, load_command_class
from django.core.management.base import CommandError

from benchmarks.portal import CHECKOUT
from federation_portal.ports import Listener

DEPLOY = CHECKOUT / "deploy"


def commands():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    yield from (each["command"] for each in services if each["image"] == "federation-portal")
    yield json.loads(re.findall(r"^CMD (.*)", (DEPLOY / "Containerfile").read_text(), re.M)[0])
    for name in re.findall(r"@(\w+)", (DEPLOY / "systemd/federation-portal.target").read_text()):
        (assignment,) = shlex.split((DEPLOY / f"systemd/{name}.env").read_text())
        yield assignment.removeprefix("COMMAND=").split()


def test_every_command_is_one_of_ours():
    found = list(commands())
    for name, *arguments in found:
        load_command_class(get_commands()[name], name).create_parser("", name).parse_args(arguments)
    assert {name for name, *_ in found} == {
        "serve",
        "setup",
        "web",
        "worker",
        "scheduler",
        "export",
    }


def test_every_variable_is_read_and_documented():
    read = "".join(each.read_text() for each in CHECKOUT.glob("federation_portal/settings/*.py"))
    manual = (CHECKOUT / "docs/configuration.md").read_text()
    files = (each.read_text() for each in DEPLOY.rglob("*") if each.is_file())
    for name in set(re.findall(r"\b(?:PORTAL_[A-Z0-9_]+|DATABASE_URL|REDIS_URL)", "".join(files))):
        assert f'"{name}"' in read
        assert name in manual


@pytest.mark.parametrize(
    ("address", "port", "message"),
    [("0.0.0.0:80", 80, "IP address"), ("localhost", 80, "IP address"), ("::", 0, "1 to 65535")],
)
def test_a_bad_address_is_refused(address, port, message):
    with pytest.raises(CommandError, match=message):
        Listener(address, port)
