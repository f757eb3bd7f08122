"""Fetch against the plain view, on one server as `serve` starts it. Needs wrk."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from urllib.request import ProxyHandler, build_opener

from benchmarks.portal import Portal
from tenants.doors.jwks import throwaway_public_key

TARGET = 5
CONNECTIONS = 16

# Every request asks about another entity, so that no single row stays hot.
_WRK_SCRIPT = """
local requests, position = {}, 0
function init(args)
  for n = 0, tonumber(args[1]) - 1 do
    local subject = "https%3A%2F%2Frp" .. (n * 7919) % tonumber(args[1]) .. ".example"
    requests[n + 1] = wrk.format("GET", wrk.path .. "?sub=" .. subject)
  end
end
function request()
  position = position % #requests + 1
  return requests[position]
end
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entities", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=5)
    options = parser.parse_args()
    if not shutil.which("wrk"):
        sys.exit("This needs the load generator wrk, which Debian and Homebrew both package.")

    with (
        tempfile.TemporaryDirectory() as folder,
        Portal(Path(folder), DJANGO_SETTINGS_MODULE="benchmarks.settings").serve() as portal,
    ):
        anchor = federation_fill(portal, options.entities)
        script = portal.folder / "requests.lua"
        script.write_text(_WRK_SCRIPT)
        urls = {"fetch": f"{anchor}/fetch", "plain view": f"{anchor}/plain"}
        opener = build_opener(ProxyHandler({}))
        if len({opener.open(f"{url}?sub=https://rp0.example").read() for url in urls.values()}) > 1:
            sys.exit("The two views answer differently.")

        for url in urls.values():
            rate(url, script, options.entities, seconds=2)  # Warm up.
        # In turns, so that a busy spell of the machine falls on both.
        rounds = [
            {
                name: rate(url, script, options.entities, options.seconds)
                for name, url in urls.items()
            }
            for _ in range(options.rounds)
        ]

    print(f"Fetch at {options.entities:,} entities on SQLite, median of {options.rounds} rounds")
    for name in urls:
        print(f"  {name:<11}{median(each[name] for each in rounds):>8,.0f} requests a second")
    ratios = [each["fetch"] / each["plain view"] for each in rounds]
    print(f"  ratio {median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f}), target {TARGET}")
    if median(ratios) < TARGET:
        sys.exit("The target is missed.")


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


def rate(url: str, script: Path, entities: int, seconds: int) -> float:
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", f"-s{script}", url]
    report = subprocess.check_output([*command, "--", str(entities)], text=True)  # noqa: S603
    if "Non-2xx" in report or "Socket errors" in report:
        sys.exit(f"Some requests failed:\n{report}")
    return float(re.findall(r"Requests/sec:\s*([\d.]+)", report)[0])


if __name__ == "__main__":
    main()
