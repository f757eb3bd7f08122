"""OTTO at 100,000 entities on SQLite: the time for a page, and the memory for a federation."""

import http.client
import json
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.fetch import federation_fill
from benchmarks.portal import Portal

SMALL, LARGE = 1_000, 100_000
PAGE_LENGTH = 100
PAGE_TARGET = 3
MEMORY_TARGET_MB = 300
PLACES = {"first": 0, "middle": 0.5, "last": 1}
ROUNDS = 7
REQUESTS = 30


class Deployment:
    """A running portal with one federation of `size` entities."""

    def __init__(self, stack: ExitStack, size: int) -> None:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.size, self.portal = size, stack.enter_context(Portal(folder)).serve()
        federation_fill(self.portal, size)
        self.headers = {"Authorization": f"Bearer {self.portal.run('token', 'bench', '--admin')}"}
        self.connection = http.client.HTTPConnection("localhost", self.portal.port)
        stack.callback(self.connection.close)

    def get(self, path: str) -> bytes:
        self.connection.request("GET", f"/otto/{path}", headers=self.headers)
        response = self.connection.getresponse()
        body = response.read()
        if response.status != 200:
            sys.exit(f"{path} answered {response.status}.")
        return body

    def seconds_per_page(self, query: str, share: float) -> float:
        number = round(self.size * share / PAGE_LENGTH)
        path = f"entity?pagelength={PAGE_LENGTH}&pageno={number}{query}"
        self.connection.close()  # The server may have closed it while the other one had its turn.
        page = json.loads(self.get(path))
        if (len(page["entity"]), page["totalResults"]) != (PAGE_LENGTH, self.size):
            sys.exit(f"{path} gave a wrong page.")
        started = time.perf_counter()
        for _ in range(REQUESTS):
            self.get(path)
        return (time.perf_counter() - started) / REQUESTS


def pages_compare(small: Deployment, large: Deployment) -> bool:
    print(f"A page of {PAGE_LENGTH} entities, median of {ROUNDS} rounds, target {PAGE_TARGET}")
    worst = 0.0
    for query in ("", "&depth=entity"):
        for place, share in PLACES.items():
            rounds = [
                [each.seconds_per_page(query, share) for each in (small, large)]
                for _ in range(ROUNDS)
            ]
            ratios = [slow / fast for fast, slow in rounds]
            fast, slow = (median(times) * 1000 for times in zip(*rounds, strict=True))
            print(
                f"  {place:>6}{query:<14} {slow:5.1f} against "
                f"{fast:5.1f} ms, ratio {median(ratios):.2f} "
                f"({min(ratios):.2f} to {max(ratios):.2f})"
            )
            worst = max(worst, median(ratios))
    return worst <= PAGE_TARGET


def federation_read(large: Deployment) -> bool:
    print(f"Reading a federation of {LARGE:,}, target {MEMORY_TARGET_MB} MB")
    uid = json.loads(large.get("federations"))["federations"][0].rpartition("/")[2]
    for query in ("", "?depth=federates"):
        large.connection.close()
        started = time.perf_counter()
        body = large.get(f"federations/{uid}{query}")
        seconds = time.perf_counter() - started
        if len(json.loads(body)["federates"]) != LARGE:
            sys.exit("The federation is incomplete.")
        print(
            f"  {query or 'plain':<17} {len(body) / 1e6:4.0f} MB in {seconds:4.1f} s, "
            f"largest process {large.portal.peak_megabytes():.0f} MB"
        )
    return large.portal.peak_megabytes() <= MEMORY_TARGET_MB


def main() -> None:
    with ExitStack() as stack:
        small, large = Deployment(stack, SMALL), Deployment(stack, LARGE)
        if not all([pages_compare(small, large), federation_read(large)]):
            sys.exit("A target is missed.")


if __name__ == "__main__":
    main()
