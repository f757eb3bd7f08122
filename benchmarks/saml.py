"""The import, the rebuild and MDQ on eduGAIN's aggregate, beside pyFF. Needs wrk and pyFF."""

import argparse
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from urllib.parse import quote

from benchmarks.load import rates_in_turns, ratio_report, wrk_require
from benchmarks.portal import Portal

REBUILD_TARGET, MEMORY_TARGET, IMPORT_TARGET, QUERY_TARGET = 3, 0.5, 4, 5
ENTITIES = 9509

_AGGREGATE = "lib/*/site-packages/pyff/test/data/metadata/edugain-trustinfo-2.0.xml"
_PIPELINE = """
- load fail_on_error True:
  - {aggregate}
- select
- finalize:
    Name: urn:bench
    cacheDuration: PT1H
    validUntil: P14D
- sign:
    key: {folder}/key.pem
    cert: {folder}/certificate.pem
- publish: {folder}/pyff.xml
"""
_KEY = (
    "openssl req -x509 -newkey rsa:3072 -nodes -subj /CN=bench -keyout key.pem -out certificate.pem"
)


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s {self.megabytes:6,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pyff", type=Path, required=True, help="the program, in its environment")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    wrk_require()
    pyff = options.pyff.absolute()
    aggregate = next(pyff.parents[1].glob(_AGGREGATE))

    with (
        tempfile.TemporaryDirectory() as name,
        Portal(
            folder := Path(name), DJANGO_SETTINGS_MODULE="benchmarks.settings"
        ).serve() as portal,
    ):
        subprocess.run(_KEY.split(), cwd=folder, check=True, capture_output=True)  # noqa: S603
        (folder / "pyff.yaml").write_text(_PIPELINE.format(aggregate=aggregate, folder=folder))
        anchor, here = portal.run("federation", "bench"), ("--federation", "bench")
        portal.run("saml", "import", *here, "--key", "key.pem", "--certificate", "certificate.pem")
        imported = cost_of(portal, [*portal.program, "register", aggregate, *here, "--migrate"])
        entity_ids = published(portal)
        # Or its worker, which is storing the findings now, would slow both sides.
        portal.stop()
        theirs, ours = [], []
        for _ in range(options.rounds):
            theirs.append(cost_of(portal, [pyff, "pyff.yaml"]))
            ours.append(cost_of(portal, [*portal.program, "refresh", *here, "--feeds-only"]))
        if (folder / "pyff.xml").read_bytes().count(b" entityID=") < ENTITIES:
            sys.exit("pyFF has not written the whole aggregate.")

        portal.serve()
        urls = {"MDQ": f"{anchor}/saml/mdq/entities/", "plain view": f"{anchor}/plain_query/"}
        paths = [quote(each, safe="") for each in entity_ids]
        rates = rates_in_turns(portal, urls, paths, rounds=5, seconds=5)

    pyff_cost, rebuild = (
        Cost(median(each.seconds for each in costs), median(each.megabytes for each in costs))
        for costs in (theirs, ours)
    )
    speed, memory = pyff_cost.seconds / rebuild.seconds, rebuild.megabytes / pyff_cost.megabytes
    slowness = imported.seconds / pyff_cost.seconds
    print(f"eduGAIN's {ENTITIES:,} entities on SQLite, RSA-3072, median of {options.rounds} rounds")
    print(f"  pyFF     {pyff_cost}")
    print(
        f"  rebuild  {rebuild}: {speed:.1f} times as fast, target {REBUILD_TARGET}; "
        f"{memory:.2f} of its memory, target {MEMORY_TARGET}"
    )
    print(f"  import   {imported}: {slowness:.1f} times its time, target {IMPORT_TARGET} (one run)")
    is_met = speed >= REBUILD_TARGET and memory <= MEMORY_TARGET and slowness <= IMPORT_TARGET
    if not (ratio_report(rates, QUERY_TARGET) and is_met):
        sys.exit("A target is missed.")


def cost_of(portal: Portal, command: Sequence[object]) -> Cost:
    """Of a whole process, from its start."""
    started = time.monotonic()
    with (portal.folder / "commands.log").open("w") as log:
        process = subprocess.Popen(  # noqa: S603
            list(map(str, command)),
            cwd=portal.folder,
            env=portal.environment,
            stdout=log,
            stderr=log,
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((portal.folder / "commands.log").read_text()[-2000:])
    return Cost(time.monotonic() - started, usage.ru_maxrss * 1024 / 1e6)


def published(portal: Portal) -> list[str]:
    """The entityIDs that have a signed answer, which must be all, and all in the feed."""
    with closing(sqlite3.connect(portal.data_dir / "portal.sqlite3")) as database:
        rows = database.execute("SELECT entity_id FROM federations_samlentry WHERE expires_at > 0")
        entity_ids = [each for (each,) in rows]
        (in_feed,) = database.execute("SELECT count FROM federations_feededition").fetchone()
    if not len(entity_ids) == in_feed == ENTITIES:
        sys.exit(f"Only {len(entity_ids)} answers are signed, and the feed has {in_feed}.")
    return entity_ids


if __name__ == "__main__":
    main()
