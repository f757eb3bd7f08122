"""Fetch among a million, on its own and while the portal is busy."""

import json
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.load import Load, ratio_report, spread
from benchmarks.portal import eventually
from benchmarks.scale.deployment import ROUNDS, Deployment
from benchmarks.scale.population import BLOCK, block_rows, populated
from benchmarks.workers import database_of, idle_await

SIZE_TARGET, BUSY_TARGET, LATENCY_TARGET = 0.70, 0.25, 0.10
SECONDS = 5
BUSY_ROUNDS = 3
IMPORTED_BLOCKS = 5
# No index can find a part of a name, so this reads every entity.
SLOW_PAGE = "/admin/entities/entity/?q=nowhere"


def sizes_compare(small: Deployment, large: Deployment) -> bool:
    print(f"Fetch at {large.size:,} entities, against {small.size:,}")
    for each in (large, small):
        each.fetch_load(2)  # Warm up.
    rounds = [
        {f"{each.size:,}": each.fetch_load(SECONDS).rate for each in (large, small)}
        for _ in range(ROUNDS)
    ]
    return ratio_report(rounds, SIZE_TARGET)


def disturbance_measure(_small: Deployment, large: Deployment) -> bool:
    """On a copy, so that the imports leave the kept data as it is."""
    large.portal.stop()
    with tempfile.TemporaryDirectory(dir=large.portal.folder.parent) as folder:
        shutil.copytree(large.portal.folder, folder, dirs_exist_ok=True)
        with populated(Path(folder), large.size) as portal:
            is_met = _disturbed_rounds(Deployment(portal, large.size))
    large.portal.serve()
    return is_met


def _disturbed_rounds(large: Deployment) -> bool:
    print(f"Fetch at {large.size:,} entities, during an import and a slow page")
    large.fetch_load(2)
    pages, idle, busy = [], [], []
    for number in range(BUSY_ROUNDS):
        idle_await(large.portal)
        large.cache_fill()
        pages.append(large.seconds(SLOW_PAGE))
        idle.append(large.fetch_load(SECONDS))
        busy.append(_disturbed(large, first_block=large.size // BLOCK + number * IMPORTED_BLOCKS))
    rounds = [{"busy": b.rate, "idle": i.rate} for b, i in zip(busy, idle, strict=True)]
    keeps_rate = ratio_report(rounds, BUSY_TARGET)
    shares = [each.seconds / page for each, page in zip(busy, pages, strict=True)]
    print(
        f"  99% within {median(each.seconds for each in busy) * 1000:.0f} ms, the page alone "
        f"{median(pages) * 1000:,.0f} ms: ratio {spread(shares)}, target at most {LATENCY_TARGET}"
    )
    return keeps_rate and median(shares) <= LATENCY_TARGET


def _disturbed(large: Deployment, *, first_block: int) -> Load:
    blocks = range(first_block, first_block + IMPORTED_BLOCKS)
    rows = [row for block in blocks for row in block_rows(block)]
    (large.portal.folder / "more.jsonl").write_text("\n".join(map(json.dumps, rows)))
    with database_of(large.portal) as database, ThreadPoolExecutor() as pool:

        def newest() -> int:
            return int(database.execute("SELECT max(id) FROM entities_entity").fetchone()[0])

        before = newest()
        command = large.portal.start("register", "more.jsonl", "--federation", "bench")
        eventually(lambda: newest() > before)
        loading = pool.submit(large.fetch_load, SECONDS)
        was_writing = pool.submit(lambda: loading.result() and command.poll() is None)
        while not loading.done():
            large.get(SLOW_PAGE)
    if not command.communicate()[0].startswith(f"{len(rows)} created"):
        sys.exit("The import failed.")
    if not was_writing.result():
        sys.exit("The import ended before the load did. Raise IMPORTED_BLOCKS.")
    return loading.result()
