"""Fetch against the plain view, on one server as `serve` starts it. Needs wrk."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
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
  for ending in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format("GET", wrk.path .. ending)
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
    wrk_require()

    with (
        tempfile.TemporaryDirectory() as folder,
        Portal(Path(folder), DJANGO_SETTINGS_MODULE="benchmarks.settings").serve() as portal,
    ):
        anchor = federation_fill(portal, options.entities)
        urls = {"fetch": f"{anchor}/fetch", "plain view": f"{anchor}/plain"}
        endings = [f"?sub=https%3A%2F%2Frp{n}.example" for n in range(options.entities)]
        rounds = rates_in_turns(
            portal, urls, endings, rounds=options.rounds, seconds=options.seconds
        )

    print(f"Fetch at {options.entities:,} entities on SQLite, median of {options.rounds} rounds")
    if not ratio_report(rounds, TARGET):
        sys.exit("The target is missed.")


def wrk_require() -> None:
    if not shutil.which("wrk"):
        sys.exit("This needs the load generator wrk, which Debian and Homebrew both package.")


def rates_in_turns(
    portal: Portal, urls: dict[str, str], endings: Sequence[str], *, rounds: int, seconds: int
) -> list[dict[str, float]]:
    """Each ending asks about one entity, when it is put behind either URL."""
    script, opener = portal.folder / "requests.lua", build_opener(ProxyHandler({}))
    script.write_text(_WRK_SCRIPT)
    scattered = (endings[number * 7919 % len(endings)] for number in range(len(endings)))
    script.with_suffix(".txt").write_text("\n".join(scattered))
    if len({opener.open(url + endings[0]).read() for url in urls.values()}) > 1:
        sys.exit("The two views answer differently.")
    for url in urls.values():
        rate(url, script, 2)  # Warm up.
    # In turns, so that a busy spell of the machine falls on both.
    return [{name: rate(url, script, seconds) for name, url in urls.items()} for _ in range(rounds)]


def ratio_report(rounds: list[dict[str, float]], target: float) -> bool:
    """Of the first view against the second. True if it meets the target."""
    for name in rounds[0]:
        print(f"  {name:<11}{median(each[name] for each in rounds):>8,.0f} requests a second")
    ratios = [ours / plain for ours, plain in map(dict.values, rounds)]
    print(f"  ratio {median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f}), target {target}")
    return median(ratios) >= target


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


def rate(url: str, script: Path, seconds: int) -> float:
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", f"-s{script}", url]
    report = subprocess.check_output([*command, "--", script.with_suffix(".txt")], text=True)  # noqa: S603
    if "Non-2xx" in report or "Socket errors" in report:
        sys.exit(f"Some requests failed:\n{report}")
    return float(re.findall(r"Requests/sec:\s*([\d.]+)", report)[0])


if __name__ == "__main__":
    main()
