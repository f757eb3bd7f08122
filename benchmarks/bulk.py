"""Importing and re-signing 100,000 entities on SQLite with ES256, against the signing loop."""

import csv
import json
import os
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from joserfc import jwk, jws

from benchmarks.portal import Portal
from entities.openid.content import Content
from entities.openid.statements import STATEMENT_TYP, statement_claims
from tenants.doors.jwks import throwaway_public_key

SMALL, LARGE = 10_000, 100_000
BATCH_SIZE = 500
IMPORT_TARGET, RESIGN_TARGET = 0.10, 0.40
MEMORY_TARGET = 1.5
SUSPENSION_TARGET_BATCHES = 5
BYSTANDER = "https://bystander.example"


@dataclass(frozen=True)
class Run:
    import_seconds: float
    resign_seconds: float
    megabytes: float
    suspension_seconds: list[float]


def signing_loop() -> float:
    """Signatures a second, of a statement like those that are imported."""
    key, count = jwk.ECKey.generate_key("P-256", auto_kid=True), 20_000
    header = {"typ": STATEMENT_TYP, "alg": "ES256", "kid": key.kid}
    content = Content(BYSTANDER, {"keys": [throwaway_public_key()]}, ("openid_relying_party",))
    claims = statement_claims(issuer=BYSTANDER, content=content, issued_at=1, expires_at=2)
    started = time.perf_counter()
    for _ in range(count):
        jws.serialize_compact(header, json.dumps(claims), key)
    return count / (time.perf_counter() - started)


def files_write(folder: Path, size: int) -> dict[str, Path]:
    files = {"CSV": folder / f"{size}.csv", "JSON Lines": folder / f"{size}.jsonl"}
    with files["CSV"].open("w", newline="") as table, files["JSON Lines"].open("w") as lines:
        writer = csv.DictWriter(table, ["entity_id", "name", "organisation", "entity_type", "jwks"])
        writer.writeheader()
        for number in range(size):
            row = {
                "entity_id": f"https://rp{number}.example",
                "name": f"Service {number}",
                "organisation": f"Organisation {number // 20}",
                "entity_type": "openid_relying_party",
                "jwks": {"keys": [throwaway_public_key()]},
            }
            print(json.dumps(row), file=lines)
            writer.writerow(row | {"jwks": json.dumps(row["jwks"])})
    return files


def run(file: Path, size: int) -> Run:
    with tempfile.TemporaryDirectory() as folder, Portal(Path(folder)).serve() as portal:
        portal.run("federation", "bench")
        bystander = {"entity_id": BYSTANDER, "jwks": throwaway_public_key()}
        (portal.folder / "one.json").write_text(json.dumps([bystander]))
        portal.run("register", "one.json", "--federation", "bench")
        token = portal.run("token", "bench", "--admin")
        (registration,) = json.loads(portal.call("GET", "/api/v1/registrations/", token))["results"]

        started, suspensions = time.perf_counter(), []
        command = portal.start("register", file, "--federation", "bench")
        due = started + 1
        while (ended := os.wait4(command.pid, os.WNOHANG))[0] == 0:
            if (began := time.perf_counter()) >= due:
                portal.call("POST", f"/api/v1/registrations/{registration['id']}/suspend/", token)
                suspensions.append(time.perf_counter() - began)
                portal.call("POST", f"/api/v1/registrations/{registration['id']}/reinstate/", token)
                due = time.perf_counter() + 1
            time.sleep(0.02)
        import_seconds = time.perf_counter() - started
        if not command.communicate()[0].startswith(f"{size} created"):
            sys.exit("The import failed.")
        megabytes = max(ended[2].ru_maxrss * 1024 / 1e6, portal.peak_megabytes())

        started = time.perf_counter()
        portal.run("refresh", "--federation", "bench")
        return Run(import_seconds, time.perf_counter() - started, megabytes, suspensions)


def measured(name: str, small_file: Path, large_file: Path) -> bool:
    small = run(small_file, SMALL)
    loops = [signing_loop(), signing_loop()]
    large = run(large_file, LARGE)
    loop = median([*loops, signing_loop(), signing_loop()])
    importing, resigning = LARGE / large.import_seconds, LARGE / large.resign_seconds
    memory, worst = large.megabytes / small.megabytes, max(large.suspension_seconds)
    batches = worst / (BATCH_SIZE / importing)
    print(
        f"{LARGE:,} rows of {name}, against a signing loop of {loop:,.0f} a second",
        f"  import     {importing:,.0f}/s: {importing / loop:.1%}, target {IMPORT_TARGET:.0%}",
        f"  re-sign    {resigning:,.0f}/s: {resigning / loop:.1%}, target {RESIGN_TARGET:.0%}",
        f"  memory     {large.megabytes:.0f} against {small.megabytes:.0f} MB at {SMALL:,}: "
        f"{memory:.2f}, target {MEMORY_TARGET}",
        f"  suspension worst of {len(large.suspension_seconds)} in {worst:.2f} s: "
        f"{batches:.1f} batches, target {SUSPENSION_TARGET_BATCHES}",
        sep="\n",
    )
    is_fast = importing >= IMPORT_TARGET * loop and resigning >= RESIGN_TARGET * loop
    return is_fast and memory <= MEMORY_TARGET and batches <= SUSPENSION_TARGET_BATCHES


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (files_write(Path(folder), size) for size in (SMALL, LARGE))
        results = [measured(name, small[name], large[name]) for name in small]
    if not all(results):
        sys.exit("A target is missed.")


if __name__ == "__main__":
    main()
