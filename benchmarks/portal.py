"""Runs `federation-portal` as its users do. The end-to-end tests use this too."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import Self, TypeVar

ResultT = TypeVar("ResultT")

CHECKOUT = Path(__file__).resolve().parent.parent
_NOT_INHERITED = ("PORTAL_", "DATABASE_URL", "REDIS_URL", "DJANGO_", "PYTHONPATH")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def eventually(condition: Callable[[], ResultT], *, seconds: float = 90) -> ResultT:
    """Wait for a true result. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("The condition never held.")
        time.sleep(0.1)
    return result


class Portal:
    """A deployment in `folder`, on loopback. Leaving the `with` block stops its server."""

    def __init__(self, folder: Path, program: Sequence[str] = (), **variables: str) -> None:
        self.folder = folder
        self.data_dir = folder / "portal-data"
        self.program = list(program) or [sys.executable, str(CHECKOUT / "manage.py")]
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
        self.environment = inherited | {"PORTAL_OUTBOUND": "loopback"} | variables
        self.port = free_port()
        self.url = f"http://localhost:{self.port}"
        self.server: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @property
    def output(self) -> str:
        return (self.folder / "serve.log").read_text()

    @property
    def sign_in_link(self) -> str:
        return str(re.findall(r"http://\S+/sign-in/\w+", self.output)[0])

    def serve(self, *options: str, name_port: bool = True) -> Self:
        port = ["--port", str(self.port)] if name_port else []
        with (self.folder / "serve.log").open("w") as log:
            server = self.server = subprocess.Popen(  # noqa: S603
                [*self.program, "serve", *port, *options],
                cwd=self.folder,
                env=self.environment,
                stdout=log,
                stderr=log,
            )
        eventually(lambda: "Ctrl-C stops it" in self.output or server.poll() is not None)
        if server.poll() is not None:
            raise RuntimeError(f"serve ended:\n{self.output}")
        return self

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int | None:
        if self.server is None:
            return None
        self.server.send_signal(how)
        return self.server.wait(60)

    def process_ids(self) -> list[str]:
        """Of the server, and of all below it."""
        pids = [str(self.server.pid)] if self.server else []
        for pid in pids:
            children = subprocess.run(["pgrep", "-P", pid], capture_output=True, text=True)  # noqa: S603, S607
            pids += children.stdout.split()
        return pids

    def peak_megabytes(self) -> float:
        """The most that any one process of the server has ever held."""
        states = (Path(f"/proc/{pid}/status").read_text() for pid in self.process_ids())
        return max(int(re.findall(r"VmHWM:\s*(\d+)", state)[0]) for state in states) * 1024 / 1e6

    def call(self, method: str, path: str, token: str, body: object = None) -> bytes:
        """The body of an API's answer, which must be a success."""
        with closing(HTTPConnection("localhost", self.port)) as connection:
            headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
            connection.request(method, path, json.dumps(body) if body else None, headers)
            response = connection.getresponse()
            if response.status >= 300:
                raise RuntimeError(f"{path} answered {response.status}.")
            return response.read()

    def start(self, *arguments: object) -> subprocess.Popen[str]:
        """A command that runs beside the caller. Its progress goes to commands.log."""
        with (self.folder / "commands.log").open("a") as log:
            return subprocess.Popen(  # noqa: S603
                [*self.program, *map(str, arguments)],
                cwd=self.folder,
                env=self.environment,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )

    def launch(self, name: str, *arguments: object) -> subprocess.Popen[bytes]:
        """A process that runs until the caller stops it. All its output goes to `name`.log."""
        with (self.folder / f"{name}.log").open("a") as log:
            return subprocess.Popen(  # noqa: S603
                [*self.program, *map(str, arguments)],
                cwd=self.folder,
                env=self.environment,
                stdout=log,
                stderr=log,
            )

    def attempt(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        return subprocess.run(  # noqa: S603
            [*self.program, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=600,
        )

    def run(self, *arguments: object) -> str:
        """The standard output of a command that must succeed."""
        result = self.attempt(*arguments)
        if result.returncode:
            raise RuntimeError(f"{arguments[0]} failed:\n{result.stderr}")
        return result.stdout.strip()
