"""Puts a server under load with wrk."""

import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from urllib.request import ProxyHandler, build_opener

from benchmarks.portal import Portal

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
function done(summary, latency)
  print("99th percentile: " .. latency:percentile(99))
end
"""


@dataclass(frozen=True)
class Load:
    # Requests a second.
    rate: float
    # Within which 99% of them were answered.
    seconds: float


def wrk_require() -> None:
    if not shutil.which("wrk"):
        sys.exit("This needs the load generator wrk, which Debian and Homebrew both package.")


def load(folder: Path, url: str, endings: Sequence[str], seconds: int) -> Load:
    """Ask for the URL with each ending in turn. A request that fails stops the benchmark."""
    script, listed = folder / "requests.lua", folder / "requests.txt"
    script.write_text(_WRK_SCRIPT)
    listed.write_text("\n".join(endings))
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", f"-s{script}", "-T10s", url]
    report = subprocess.check_output([*command, "--", listed], text=True)  # noqa: S603
    if "Non-2xx" in report or "Socket errors" in report:
        sys.exit(f"Some requests failed:\n{report}")
    rate, microseconds = re.findall(r"(?:Requests/sec|99th percentile):\s*([\d.]+)", report)
    return Load(float(rate), float(microseconds) / 1e6)


def rates_in_turns(
    portal: Portal, urls: dict[str, str], endings: Sequence[str], *, rounds: int, seconds: int
) -> list[dict[str, float]]:
    """Each ending asks about one entity, when it is put behind either URL."""
    opener = build_opener(ProxyHandler({}))
    scattered = [endings[number * 7919 % len(endings)] for number in range(len(endings))]
    if len({opener.open(url + endings[0]).read() for url in urls.values()}) > 1:
        sys.exit("The two views answer differently.")
    for url in urls.values():
        load(portal.folder, url, scattered, 2)  # Warm up.
    # In turns, so that a busy spell of the machine falls on both.
    return [
        {name: load(portal.folder, url, scattered, seconds).rate for name, url in urls.items()}
        for _ in range(rounds)
    ]


def ratio_report(rounds: list[dict[str, float]], target: float) -> bool:
    """Of the first rate against the second. True if it meets the target."""
    for name in rounds[0]:
        print(f"  {name:<11}{median(each[name] for each in rounds):>8,.0f} a second")
    ratios = [ours / plain for ours, plain in map(dict.values, rounds)]
    print(f"  ratio {spread(ratios)}, target {target}")
    return median(ratios) >= target


def spread(ratios: Sequence[float]) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
