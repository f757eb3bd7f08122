"""`federation-portal` and `manage.py`."""

import sys
from importlib.metadata import version

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, get_commands, load_command_class

from federation_portal.collector import collector_calm

COMMANDS = (
    "serve",
    "setup",
    "web",
    "worker",
    "scheduler",
    "export",
    "backup",
    "restore",
    "login",
    "token",
    "sraa",
    "assurance",
    "federation",
    "register",
    "suspend",
    "reinstate",
    "revoke",
    "refresh",
    "verify",
    "keys",
    "movein",
    "saml",
    "upstream",
    "compare",
    "rekey",
    "demo",
)


def main() -> None:
    collector_calm()
    try:
        django.setup()
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    collector_calm()
    if sys.argv[1:] in ([], ["-h"], ["--help"]):
        print(_usage())
    elif sys.argv[1:] == ["--version"]:
        print(version("federation-portal"))
    else:
        execute_from_command_line()


def _usage() -> str:
    apps = get_commands()
    lines = (f"  {name:<11} {load_command_class(apps[name], name).help}" for name in COMMANDS)
    return "\n".join(
        [
            "Usage: federation-portal COMMAND [--help]\n",
            *lines,
            "\n`federation-portal help` also lists Django's own commands.",
        ]
    )
