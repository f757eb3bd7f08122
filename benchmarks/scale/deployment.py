import random
import sys
import time
from collections.abc import Callable
from statistics import median
from urllib.parse import quote
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

from benchmarks.load import Load, load, spread
from benchmarks.portal import Portal
from benchmarks.scale.population import BLOCK, identifier_of
from benchmarks.workers import census_await, idle_await

ANCHOR = "/federations/bench"
ROUNDS = 5


class Deployment:
    """A populated portal that runs, whose workers are idle, and an administrator's browser."""

    def __init__(self, portal: Portal, size: int) -> None:
        self.portal, self.size = portal.serve(), size
        self.browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
        self.browser.open(portal.run("login", "admin@bench.example", "--admin")).close()
        self._random = random.Random(size)  # noqa: S311
        idle_await(portal)
        census_await(portal)

    def cache_fill(self) -> None:
        """Read the database once, so that the disk is not what is measured."""
        with (self.portal.data_dir / "portal.sqlite3").open("rb") as file:
            while file.read(1 << 20):
                pass

    def get(self, path: str) -> bytes:
        with self.browser.open(self.portal.url + path) as response:
            if response.url != self.portal.url + path:
                sys.exit(f"{path} led to {response.url}.")
            return bytes(response.read())

    def seconds(self, path: str, requests: int = 1) -> float:
        """For one request."""
        started = time.perf_counter()
        for _ in range(requests):
            self.get(path)
        return (time.perf_counter() - started) / requests

    def identifiers(self, count: int, *, but_last: int = 0) -> list[str]:
        """Of published entities, drawn anew each time, and quoted for a query."""
        places = self._random.choices(range(self.size - but_last), k=count)
        return [quote(identifier_of(place % BLOCK, place // BLOCK), safe="") for place in places]

    def load(self, path: str, endings: list[str], seconds: int) -> Load:
        return load(self.portal.folder, self.portal.url + path, endings, seconds)

    def fetch_load(self, seconds: int) -> Load:
        endings = [f"?sub={each}" for each in self.identifiers(seconds * 10_000)]
        return self.load(f"{ANCHOR}/fetch", endings, seconds)


def times_compare(
    name: str, small: Callable[[], float], large: Callable[[], float], *, rounds: int = ROUNDS
) -> float:
    """Print and return the median of the rounds' ratios."""
    times = [(small(), large()) for _ in range(rounds)]
    ratios = [slow / fast for fast, slow in times]
    fast, slow = (median(each) * 1000 for each in zip(*times, strict=True))
    print(f"  {name:<44}{slow:6,.0f} against {fast:4.0f} ms, ratio {spread(ratios)}", flush=True)
    return median(ratios)
