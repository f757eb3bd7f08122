"""Looks into a deployment that a test has started."""

import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import psycopg

from tests.support import needs


def processes():
    """The parent and the command line of every live process, by its id."""
    columns = [f"-o{name}=" for name in ("pid", "ppid", "stat", "args")]
    lines = subprocess.check_output([needs.program("ps"), "-Aww", *columns], text=True)
    rows = (line.split(maxsplit=3) for line in lines.splitlines())
    return {int(pid): (int(up), args) for pid, up, state, args in rows if state[0] != "Z"}


def descendants(pid, table=None):
    table = table or processes()
    children = {child: args for child, (parent, args) in table.items() if parent == pid}
    return children | {k: v for child in children for k, v in descendants(child, table).items()}


def softhsm_create(folder):
    """Make a token in `folder`/tokens, and return the variables that name it."""
    (tokens := folder / "tokens").mkdir()
    (folder / "softhsm2.conf").write_text(f"directories.tokendir = {tokens}\n")
    program = Path(needs.program("softhsm2-util"))
    variables = {
        "SOFTHSM2_CONF": str(folder / "softhsm2.conf"),
        "PORTAL_PKCS11_MODULE": str(program.parents[1] / "lib/softhsm/libsofthsm2.so"),
        "PORTAL_PKCS11_TOKEN": "portal",
        "PORTAL_PKCS11_PIN": "4711",
    }
    options = ["--init-token", "--free", "--label", "portal", "--pin", "4711", "--so-pin", "0815"]
    subprocess.run([program, *options], env=variables, check=True, capture_output=True)
    return variables


def sql(portal, statement):
    if url := portal.environment.get("DATABASE_URL"):
        database = psycopg.connect(url, autocommit=True)
    else:
        database = sqlite3.connect(portal.data_dir / "portal.sqlite3", 30, isolation_level=None)
    with closing(database):
        cursor = database.execute(statement)
        return cursor.fetchall() if cursor.description else []
