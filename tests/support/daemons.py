"""PostgreSQL, Redis and nginx of a test's own, on loopback, for it to stop and start."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import requests
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from benchmarks.portal import CHECKOUT, eventually, free_port
from tests.support import needs


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def open_folder():
    """Unlike pytest's, one that a server running as another user can enter."""
    with tempfile.TemporaryDirectory(prefix="portal-tests-") as name:
        Path(name).chmod(0o755)
        yield Path(name)


class Daemon:
    stop_signal = signal.SIGTERM
    user = None

    def __init__(self, folder):
        self.folder, self.port, self.process = folder / type(self).__name__, free_port(), None
        self.folder.mkdir()

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()

    def start(self):
        log = self.folder / "output.log"
        with log.open("a") as output:
            options = {"cwd": self.folder, "user": self.user, "stdout": output, "stderr": output}
            self.process = subprocess.Popen(list(map(str, self.command())), **options)
        eventually(lambda: self.is_ready() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()
        return self

    def is_ready(self):
        return listens(self.port)

    def stop(self):
        self.process.send_signal(self.stop_signal)
        self.process.wait(60)

    @contextmanager
    def away(self):
        self.stop()
        try:
            yield
        finally:
            self.start()


class Postgresql(Daemon):
    # With no checkpoint, so that it starts again as after a crash.
    stop_signal = signal.SIGQUIT
    password = "a-secret-for-postgresql"
    user = "postgres" if os.geteuid() == 0 else None

    def __init__(self, folder):
        super().__init__(folder)
        self.programs = needs.installed("postgresql/*/bin", "postgresql")
        self.url = f"postgresql://postgres:{self.password}@127.0.0.1:{self.port}/postgres"
        if self.user:
            shutil.chown(self.folder, self.user)
        (self.folder / "password").write_text(self.password)
        login = ["--auth=scram-sha-256", "--username=postgres", "--pwfile=password"]
        options = ["--no-sync", "--locale=C", "--encoding=UTF8"]
        command = [self.programs / "initdb", *login, *options, "data"]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, capture_output=True)

    def command(self):
        where = ["-h", "127.0.0.1", "-p", self.port, "-k", self.folder]
        return [self.programs / "postgres", "-D", "data", *where, "-c", "fsync=off"]

    def is_ready(self):
        command = [self.programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        return subprocess.run(command).returncode == 0


class Redis(Daemon):
    stop_signal = signal.SIGKILL
    password = "a-secret-for-redis"

    @property
    def url(self):
        return f"redis://:{self.password}@127.0.0.1:{self.port}/0"

    def command(self):
        options = ["--port", self.port, "--save", "", "--requirepass", self.password]
        return [needs.program("redis-server"), "--bind", "127.0.0.1", *options]


class Nginx(Daemon):
    """deploy/nginx/portal.conf, with only its ports and paths changed."""

    def __init__(self, folder, *, export):
        super().__init__(folder)
        self.plain_port, self.web_ports = free_port(), [free_port(), free_port()]
        self.url, self.certificate = f"https://localhost:{self.port}", self.folder / "fullchain.pem"
        _certificate_write(self.folder)
        site = (CHECKOUT / "deploy/nginx/portal.conf").read_text()
        for shipped, ours in {
            "127.0.0.1:8001": f"127.0.0.1:{self.web_ports[0]}",
            "127.0.0.1:8002": f"127.0.0.1:{self.web_ports[1]}",
            "listen 80;": f"listen 127.0.0.1:{self.plain_port};",
            "listen 443 ": f"listen 127.0.0.1:{self.port} ",
            "/etc/nginx/conf.d": CHECKOUT / "deploy/nginx",
            "/etc/ssl/portal": self.folder,
            "/var/log/nginx": self.folder,
            "/var/lib/federation-portal-export": export,
        }.items():
            assert shipped in site
            site = site.replace(shipped, str(ours))
        module = needs.installed("nginx/modules/ngx_http_js_module.so", "libnginx-mod-http-js")
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        spools = "".join(f"{kind}_temp_path {self.folder}/{kind};" for kind in kinds)
        (self.folder / "nginx.conf").write_text(
            f"load_module {module}; daemon off; pid {self.folder}/pid; events {{}}\n"
            f"http {{ access_log off; {spools}\n{site} }}"
        )

    def command(self):
        return [needs.program("nginx"), "-e", "stderr", "-c", self.folder / "nginx.conf"]

    def ask(self, url, method="GET", **options):
        return requests.request(method, url, verify=self.certificate, timeout=60, **options)


def _certificate_write(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=localhost")
    period = now - timedelta(hours=1), now + timedelta(days=1)
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, *period)
    hosts = x509.SubjectAlternativeName([x509.DNSName("localhost")])
    certificate = draft.add_extension(hosts, critical=False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (folder / "fullchain.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "privkey.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    )
