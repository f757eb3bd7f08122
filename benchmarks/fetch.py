"""Fetch against the plain view, on one server as `serve` starts it, on each database. Needs wrk."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from benchmarks.load import rates_in_turns, ratio_report, wrk_require
from benchmarks.portal import Portal
from benchmarks.postgresql import empty_database
from benchmarks.workers import idle_await
from tenants.doors.jwks import throwaway_public_key

TARGETS = {"SQLite": 8, "PostgreSQL": 3}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entities", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=5)
    options = parser.parse_args()
    wrk_require()

    results = [measured("SQLite", options)]
    with empty_database() as url:
        results.append(measured("PostgreSQL", options, DATABASE_URL=url))
    if not all(results):
        sys.exit("A target is missed.")


def measured(database: str, options: argparse.Namespace, **variables: str) -> bool:
    variables["DJANGO_SETTINGS_MODULE"] = "benchmarks.settings"
    with tempfile.TemporaryDirectory() as folder, Portal(Path(folder), (), **variables) as portal:
        anchor = federation_fill(portal.serve(), options.entities)
        idle_await(portal)
        urls = {"fetch": f"{anchor}/fetch", "plain view": f"{anchor}/plain"}
        endings = [f"?sub=https%3A%2F%2Frp{n}.example" for n in range(options.entities)]
        rounds = rates_in_turns(
            portal, urls, endings, rounds=options.rounds, seconds=options.seconds
        )
    print(f"Fetch at {options.entities:,} entities on {database}, {options.rounds} rounds")
    return ratio_report(rounds, TARGETS[database])


def federation_fill(portal: Portal, count: int) -> str:
    anchor = portal.run("federation", "bench")
    rows = [
        {
            "entity_id": f"https://rp{number}.example",
            "entity_type": "openid_relying_party",
            "jwks": {"keys": [throwaway_public_key()]},
        }
        for number in range(count)
    ]
    (portal.folder / "entities.json").write_text(json.dumps(rows))
    portal.run("register", "entities.json", "--federation", "bench")
    return anchor


if __name__ == "__main__":
    main()
