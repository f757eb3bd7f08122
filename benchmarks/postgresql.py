"""An empty PostgreSQL database: on the server at TEST_POSTGRESQL_URL, or on a scratch one."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from benchmarks.portal import free_port


@contextmanager
def empty_database() -> Iterator[str]:
    given, name = os.environ.get("TEST_POSTGRESQL_URL"), f"bench_{secrets.token_hex(4)}"
    with (
        nullcontext(given) if given else _scratch_server() as url,
        psycopg.connect(url, autocommit=True) as server,
    ):
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(url)._replace(path=f"/{name}").geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def _scratch_server() -> Iterator[str]:
    # Debian keeps these programs off the PATH.
    found = shutil.which("pg_ctl") or max(
        Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None
    )
    if found is None:
        sys.exit("PostgreSQL is not measured: install it, or set TEST_POSTGRESQL_URL.")
    port, user = free_port(), "postgres" if os.geteuid() == 0 else None  # It refuses to be root.
    with tempfile.TemporaryDirectory() as folder:

        def control(*arguments: str) -> None:
            command = [found, "--silent", "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True)  # noqa: S603

        if user:
            shutil.chown(folder, user)
        control("init", "-o", "--auth trust --encoding UTF8 --no-locale --username postgres")
        control("start", "--log", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"postgresql://postgres@127.0.0.1:{port}/postgres"
        finally:
            control("stop", "--mode", "immediate")
