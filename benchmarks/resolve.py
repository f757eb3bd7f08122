"""Resolving known members against the plain view, and an impact preview against registering."""

import json
import sys
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from joserfc import jwk, jws

from benchmarks.load import rates_in_turns, ratio_report, wrk_require
from benchmarks.portal import Portal, eventually
from benchmarks.workers import database_of
from entities.openid.statements import CONFIGURATION_PATH, STATEMENT_TYP

RESOLVE_TARGET, RESOLVED, PREVIEWED = 3, 10_000, 100_000
RELYING_PARTY = "openid_relying_party"
# It changes the metadata of nine members in ten, and stops the tenth.
POLICY = {
    RELYING_PARTY: {
        "grant_types": {"subset_of": ["authorization_code", "refresh_token"]},
        "contacts": {"add": ["help@federation.example"]},
        "token_endpoint_auth_method": {"one_of": ["private_key_jwt"], "essential": True},
    }
}

_KEY = jwk.ECKey.generate_key("P-256", auto_kid=True)
_JWKS = {"keys": [_KEY.as_dict(private=False)]}


def configuration(identifier: str, anchor: str) -> str:
    now, is_odd = int(time.time()), identifier.removesuffix(".example").endswith("7")
    parameters = {
        "client_name": identifier,
        "redirect_uris": [f"{identifier}/callback"],
        "grant_types": ["authorization_code", "implicit"],
        "token_endpoint_auth_method": "client_secret_basic" if is_odd else "private_key_jwt",
        "jwks": _JWKS,
    }
    claims = {"iss": identifier, "sub": identifier, "iat": now, "exp": now + 86400, "jwks": _JWKS}
    claims |= {"authority_hints": [anchor], "metadata": {RELYING_PARTY: parameters}}
    header = {"typ": STATEMENT_TYP, "alg": "ES256", "kid": _KEY.kid}
    return jws.serialize_compact(header, json.dumps(claims), _KEY)


class Members(ThreadingHTTPServer):
    """One loopback host, with a member under every path."""

    request_queue_size = 64

    def __init__(self, anchor: str) -> None:
        super().__init__(("127.0.0.1", 0), _Configurations)
        self.anchor, self.url = anchor, f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, daemon=True).start()


class _Configurations(BaseHTTPRequestHandler):
    server: Members

    def do_GET(self) -> None:
        identifier = self.server.url + self.path.removesuffix(CONFIGURATION_PATH)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(configuration(identifier, self.server.anchor).encode())

    def log_message(self, *arguments: Any) -> None:
        """A benchmark prints only its result."""


def members_register(portal: Portal, identifiers: list[str]) -> float:
    """Returns the seconds that `register` took."""
    rows = ({"entity_id": e, "entity_type": RELYING_PARTY, "jwks": _JWKS} for e in identifiers)
    (portal.folder / "members.jsonl").write_text("\n".join(map(json.dumps, rows)))
    started = time.perf_counter()
    portal.run("register", "members.jsonl", "--federation", "bench")
    return time.perf_counter() - started


def resolve_measure(portal: Portal) -> bool:
    anchor = portal.run("federation", "bench")
    with Members(anchor) as members, database_of(portal) as database:
        members_register(portal, [f"{members.url}/rp{number}" for number in range(RESOLVED)])
        started, count = time.perf_counter(), "SELECT count(*) FROM federations_resolveanswer"
        eventually(lambda: database.execute(count).fetchone()[0] == RESOLVED, seconds=1800)
        rate = RESOLVED / (time.perf_counter() - started)
        endings = [f"?trust_anchor={anchor}&sub={members.url}/rp{n}" for n in range(RESOLVED)]
        urls = {"resolve": f"{anchor}/resolve", "plain view": f"{anchor}/plain_resolve"}
        rounds = rates_in_turns(portal, urls, endings, rounds=5, seconds=5)
        members.shutdown()
    print(f"Resolve at {RESOLVED:,} members on SQLite. The worker read {rate:,.0f} a second")
    return ratio_report(rounds, RESOLVE_TARGET)


def preview_measure(portal: Portal) -> bool:
    anchor, token = portal.run("federation", "bench"), portal.run("token", "bench", "--admin")
    registering = members_register(portal, [f"https://rp{n}.example" for n in range(PREVIEWED)])
    with database_of(portal) as database:
        # As if the worker had fetched them, which from one host would take a quarter of an hour.
        entities = database.execute("SELECT tenant_id, id, identifier FROM entities_entity")
        rows = [(tenant, key, configuration(name, anchor)) for tenant, key, name in entities]
        database.execute("BEGIN")
        database.executemany(
            "INSERT INTO entities_cachedconfiguration (tenant_id, entity_id, jwt, read_at) "
            "VALUES (?, ?, ?, datetime())",
            rows,
        )
        database.commit()

    started, body = time.perf_counter(), {"federation": "bench", "metadata_policy": POLICY}
    preview = json.loads(portal.call("POST", "/api/v1/impact-previews/", token, body))
    job = preview["job"].removeprefix(portal.url)
    eventually(lambda: json.loads(portal.call("GET", job, token))["ended_at"], seconds=1800)
    preview = json.loads(portal.call("GET", f"/api/v1/impact-previews/{preview['id']}/", token))
    previewing = time.perf_counter() - started
    expected = {"stops": PREVIEWED // 10, "changes": PREVIEWED * 9 // 10, "recovers": 0}
    if (preview["counts"], preview["estimated"]) != (expected, 0):
        sys.exit(f"The preview is wrong: {preview}")
    print(f"An impact preview of {PREVIEWED:,} members, every one of them affected")
    print(f"  previewing {previewing:.1f} s, registering {registering:.1f} s")
    print(f"  ratio {previewing / registering:.2f}, target at most 1")
    return previewing <= registering


def main() -> None:
    wrk_require()
    results = []
    for measure in (resolve_measure, preview_measure):
        with (
            tempfile.TemporaryDirectory() as folder,
            Portal(Path(folder), DJANGO_SETTINGS_MODULE="benchmarks.settings").serve() as portal,
        ):
            results.append(measure(portal))
    if not all(results):
        sys.exit("A target is missed.")


if __name__ == "__main__":
    main()
