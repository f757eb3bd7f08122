"""The plain and the extended listing."""

import json
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.load import ratio_report
from benchmarks.scale.deployment import ANCHOR, ROUNDS, Deployment, times_compare
from benchmarks.scale.population import BLOCK, identifier_of
from benchmarks.workers import database_of

RATE_TARGET, TIME_TARGET, MEMORY_TARGET_MB = 10, 2, 100
LISTING = f"{ANCHOR}/list_extended"
PAGE_LENGTH, LARGEST_PAGE = 1000, 5000
SECONDS = 4
REQUESTS = 10
STALL_SECONDS = 10


def rates_compare(_small: Deployment, large: Deployment) -> bool:
    print(f"Statements through the extended listing at {large.size:,} entities, against fetch")

    def listed(length: int) -> float:
        starts = large.identifiers(5000, but_last=length)
        endings = [f"?from_entity_id={each}&limit={length}" for each in starts]
        _length_check(large, LISTING + endings[0], length)
        return large.load(LISTING, endings, SECONDS).rate * length

    def is_met_with(length: int) -> bool:
        print(f" In pages of {length:,}")
        rounds = [
            {"listing": listed(length), "fetch": large.fetch_load(SECONDS).rate}
            for _ in range(ROUNDS)
        ]
        return ratio_report(rounds, RATE_TARGET)

    # A reader that wants speed asks for the largest page. The default is shown beside it.
    is_met_with(PAGE_LENGTH)
    return is_met_with(LARGEST_PAGE)


def pages_compare(small: Deployment, large: Deployment) -> bool:
    print(f"A page at {large.size:,}, against the first at {small.size:,}, target {TIME_TARGET}")
    with database_of(large.portal) as database:
        query = "SELECT strftime('%s', max(updated_at)) + 1 FROM federations_registration"
        (now,) = database.execute(query).fetchone()
    last = f"?from_entity_id={identifier_of(0, large.size // BLOCK - 1)}"
    asked = {"The last page": (last, PAGE_LENGTH)} | {
        # One entity changed in each second.
        f"A poll that finds {count:,}": (f"?updated_after={now - count}", min(count, PAGE_LENGTH))
        for count in (0, 100, 1000, 20_000, 100_000)
    }
    if "next" in json.loads(large.get(LISTING + last)):
        sys.exit("That is not the last page.")
    _length_check(small, LISTING, PAGE_LENGTH)
    first, ratios = partial(small.seconds, LISTING, REQUESTS), []
    for name, (query, length) in asked.items():
        _length_check(large, LISTING + query, length)
        ratios.append(times_compare(name, first, partial(large.seconds, LISTING + query, REQUESTS)))
    return max(ratios) <= TIME_TARGET


def plain_list_measure(_small: Deployment, large: Deployment) -> bool:
    """The reader stalls after the first byte, so that whatever is buffered for it counts too."""
    processes = large.portal.process_ids()
    large.get(f"{LISTING}?limit=1")  # Loads the code.
    before = peak = _megabytes(processes)

    def read(stall_seconds: int) -> tuple[float, float]:
        started = time.perf_counter()
        with large.browser.open(f"{large.portal.url}{ANCHOR}/list") as response:
            body, waited = response.read(1), time.perf_counter() - started
            time.sleep(stall_seconds)
            body += response.read()
        ended = time.perf_counter() - started
        if len(set(json.loads(body))) != large.size:
            sys.exit("The list is incomplete.")
        return waited, ended

    with ThreadPoolExecutor() as pool:
        reading = pool.submit(read, STALL_SECONDS)
        while not reading.done():
            peak = max(peak, _megabytes(processes))
            time.sleep(0.02)
    reading.result()
    waited, seconds = read(0)
    print(f"The plain list of {large.size:,}")
    print(f"  first byte after {waited:.2f} s, last after {seconds:.1f} s")
    print(f"  {peak - before:.0f} MB of extra memory, target under {MEMORY_TARGET_MB}")
    return peak - before < MEMORY_TARGET_MB and waited < seconds / 10


def _length_check(deployment: Deployment, path: str, length: int) -> None:
    rows = json.loads(deployment.get(path))["immediate_subordinate_entities"]
    if sum("subordinate_statement" in row or "revoked" in row for row in rows) != length:
        sys.exit(f"{path} gave {len(rows)} entities in place of {length}.")


def _megabytes(pids: list[str]) -> float:
    """What they hold now, together."""
    states = (Path(f"/proc/{pid}/status").read_text() for pid in pids)
    return sum(int(re.findall(r"VmRSS:\s*(\d+)", state)[0]) for state in states) * 1024 / 1e6
