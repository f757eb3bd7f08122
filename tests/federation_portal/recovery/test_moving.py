"""Real processes: a busy portal on SQLite moves to PostgreSQL, and from there back."""

import itertools
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

from benchmarks.portal import eventually
from tests.support import needs
from tests.support.deployments import sql
from tests.support.imports import as_csv, entity_rows
from tests.support.jose import claims_of, verified

ANCHOR = "/federations/edu"
HISTORY = "SELECT id, action, target, reason FROM audit_auditentry ORDER BY id"


def test_a_busy_portal_moves_to_postgresql(portal, on_postgresql, on_sqlite, tmp_path):
    portal.serve()
    token, backup = portal.run("token", "script", "--admin"), tmp_path / "portal.backup"
    portal.run("federation", "edu")
    (rows := tmp_path / "rows.csv").write_text(as_csv(*entity_rows(20)))
    portal.run("register", rows, "--federation", "edu")
    keys = claims_of(portal.call("GET", f"{ANCHOR}/.well-known/openid-federation", token))["jwks"]
    names, done = [], threading.Event()

    def write():
        for name in map("Written {}".format, itertools.count()):
            portal.call("POST", "/otto/entity", token, {"name": name, "registeredBy": portal.url})
            names.append(name)
            if done.wait(0.05):
                return

    with ThreadPoolExecutor() as pool:
        writer = pool.submit(write)
        try:
            eventually(lambda: names or writer.done())
            acknowledged = set(names)
            portal.run("backup", backup)
        finally:
            done.set()
        writer.result()
    portal.run("suspend", "https://rp0.example", "--federation", "edu")
    portal.stop()

    secrets = {"PORTAL_MASTER_KEY": (portal.data_dir / "master.key").read_text()}
    (folder := tmp_path / "new").mkdir()
    with on_postgresql(folder, REDIS_URL=needs.redis_url(), **secrets) as moved:
        result = moved.attempt("restore", backup, "--journal", portal.data_dir / "journal")
        assert (result.returncode, "WARNING" in result.stderr) == (0, False), result.stderr
        *history, restored, replayed = sql(moved, HISTORY)
        assert history == sql(portal, HISTORY)[: len(history)]
        assert (restored[1], replayed[1]) == ("deployment.restored", "registration.suspended")
        # One moment: each entity has its entry, and each entry its entity.
        entities = dict(sql(moved, "SELECT 'entity:' || uid, name FROM entities_entity"))
        assert entities.keys() == {row[2] for row in history if row[1] == "entity.created"}
        assert acknowledged <= set(entities.values())

        moved.port = portal.port
        moved.serve()
        served = moved.call("GET", f"{ANCHOR}/fetch?sub={quote('https://rp1.example')}", token)
        assert verified(served, keys)["sub"] == "https://rp1.example"
        assert len(json.loads(moved.call("GET", f"{ANCHOR}/list", token))) == 19
        moved.call("POST", "/otto/entity", token, {"name": "Later", "registeredBy": portal.url})
        moved.run("backup", backup)
        moved.stop()
        assert "Traceback" not in moved.output

        (folder := tmp_path / "back").mkdir()
        back = on_sqlite(folder)
        back.environment |= secrets
        back.run("restore", backup, "--journal", moved.data_dir / "journal")
        assert sql(back, HISTORY)[:-1] == sql(moved, HISTORY)
        private = "SELECT kid, sealed_private_key FROM keys_signingkey ORDER BY id"
        assert sql(back, private) == sql(portal, private)
