"""Servers that tests start on loopback."""

import secrets
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import psycopg

from tests.support.jose import configuration, new_key

WELL_KNOWN = "/.well-known/openid-federation"


@contextmanager
def scratch_database(server_url, *, copy_of=""):
    """The URL of a new PostgreSQL database: an empty one, or a copy of the one at that URL."""
    template = urlsplit(copy_of).path[1:] or "template1"
    name = f"portal_{secrets.token_hex(4)}"
    with psycopg.connect(server_url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        answer = self.server.answers.get(self.path.partition("?")[0], (404, {}, b""))
        with suppress(OSError):
            if callable(answer):
                answer = answer(self)
            if answer:
                status, headers, body = answer
                self.send_response(status)
                for name, value in {"Content-Length": len(body), **headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *args):
        pass


class LeafServer(ThreadingHTTPServer):
    """A member's host. `answers` maps a path to (status, headers, body), or to a function."""

    daemon_threads = True

    def __init__(self, port=0):
        super().__init__(("127.0.0.1", port), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.key = new_key()
        self.answers, self.requests = {}, []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def publish(self, token=None, **claims):
        token = token or configuration(self.url, self.key, **claims)
        headers = {"Content-Type": "application/entity-statement+jwt"}
        self.answers[WELL_KNOWN] = (200, headers, token.encode())
