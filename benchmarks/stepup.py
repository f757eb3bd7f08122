"""The Stepup API's searches among 100,000 identities against 1,000, and its export, on SQLite."""

import os
import sys
import tempfile
import time
import tracemalloc
from base64 import b64encode
from contextlib import ExitStack
from statistics import median
from typing import Any

import django

SMALL, LARGE = 1_000, 100_000
TARGET = 3
ROUNDS = 5
REQUESTS = 4
HOST = "ra.example"

_IDENTITIES = "identity?institution={institution}"
_FACTORS = "ra-second-factors?actorId={raa}"
_ALL_FACTORS = "ra-second-factors?actorId={sraa}"
SEARCHES = {
    "Identity by NameID": _IDENTITIES + "&NameID={name_id}",
    "A page of an institution": _IDENTITIES,
    "Identities by part of a name": _IDENTITIES + "&commonName={surname}",
    "Identities by part of an address": _IDENTITIES + "&email={surname}",
    "Factor by registration code": "verified-second-factors?actorId={raa}&registrationCode={code}",
    "Factors of one identity": "verified-second-factors-of-identity?identityId={identity}",
    "An RA's list": _FACTORS,
    "An RA's list, page 5": _FACTORS + "&p=5",
    **{
        f"An RA's list by {column}, page 5": f"{_FACTORS}&orderBy={column}&p=5"
        for column in ("name", "email", "type", "secondFactorId", "status", "institution")
    },
    "An RA's list, only the vetted": _FACTORS + "&status=vetted",
    "An RA's list, by part of a name": _FACTORS + "&name={surname}",
    "An RA's list, by part of an address": _FACTORS + "&email={surname}",
    "An RAA's candidates": "ra-candidate?actorId={raa}",
    "An RAA's candidates, by part of a name": "ra-candidate?actorId={raa}&commonName={surname}",
    "An SRAA's list": _ALL_FACTORS,
    "An SRAA's list by name": _ALL_FACTORS + "&orderBy=name",
    "An SRAA's list, by part of a name": _ALL_FACTORS + "&name={surname}",
    "An SRAA's candidates": "ra-candidate?actorId={sraa}",
}


class Deployment:
    """A database of its own with `size` identities, asked through all of Django's middleware."""

    def __init__(self, folder: str, size: int) -> None:
        from django.core.management import call_command
        from django.test import Client
        from django_scopes import scope

        from benchmarks.stepup_people import people_fill
        from tenants.access.actors import Actor
        from tenants.access.models import Route
        from tenants.access.services.credentials import token_create
        from tenants.access.services.subjects import service_ensure
        from tenants.registry.services import tenant_create

        self.size, self.database = size, f"{folder}/{size}.sqlite3"
        self.connect()
        call_command("migrate", verbosity=0)
        tenant = tenant_create(by=Route.COMMAND, tid="main", props={"op.issuer": f"https://{HOST}"})
        actor = Actor.system(tenant, Route.COMMAND)
        with scope(tenant=tenant):
            self.values = people_fill(actor, size)
            subject = service_ensure(actor=actor, name="bench")
            secret = token_create(actor=actor, subject=subject, stepup_role="apireader")
        credential = b64encode(f"bench:{secret}".encode()).decode()
        self.client = Client(headers={"host": HOST, "authorization": f"Basic {credential}"})

    def connect(self) -> None:
        from django.db import connection

        connection.close()
        connection.settings_dict["NAME"] = self.database

    def get(self, path: str) -> Any:
        return self.client.get(f"/stepup/{path.format_map(self.values)}")

    def seconds_per_search(self, path: str) -> float:
        """Of processor time, so that waiting behind other work on the machine does not count."""
        self.connect()
        if not self.get(path).json().get("items"):
            sys.exit(f"{path} found nothing.")
        started = time.process_time()
        for _ in range(REQUESTS):
            self.get(path)
        return (time.process_time() - started) / REQUESTS


def searches_compare(small: Deployment, large: Deployment) -> bool:
    print(f"{LARGE:,} identities against {SMALL:,}, median of {ROUNDS} rounds, target {TARGET}")
    worst = 0.0
    for name, path in SEARCHES.items():
        rounds = [[each.seconds_per_search(path) for each in (small, large)] for _ in range(ROUNDS)]
        ratios = [slow / fast for fast, slow in rounds]
        fast, slow = (median(times) * 1000 for times in zip(*rounds, strict=True))
        print(
            f"  {name:<42} {slow:5.1f} against {fast:4.1f} ms, ratio {median(ratios):5.2f} "
            f"({min(ratios):.2f} to {max(ratios):.2f}){' missed' * (median(ratios) > TARGET)}",
            flush=True,
        )
        worst = max(worst, median(ratios))
    return worst <= TARGET


def export_peak(deployment: Deployment) -> int:
    """The most bytes that Python holds while all factors are exported."""
    deployment.connect()
    tracemalloc.start()
    parts = deployment.get("ra-second-factors-export?actorId={sraa}").streaming_content
    rows = sum(part.count(b'"identity_id"') for part in parts)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    if rows != deployment.size:
        sys.exit("The export is incomplete.")
    print(f"  An export of {rows:,} factors holds at most {peak / 1e6:.1f} MB")
    return peak


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        os.environ.pop("DATABASE_URL", None)
        os.environ |= {
            "PORTAL_DATA_DIR": folder,
            "DJANGO_SETTINGS_MODULE": "federation_portal.settings",
        }
        django.setup()
        from django.db import connection

        stack.callback(connection.close)
        small, large = Deployment(folder, SMALL), Deployment(folder, LARGE)
        are_quick = searches_compare(small, large)
        streams = export_peak(small) * TARGET >= export_peak(large)
    if not (are_quick and streams):
        sys.exit("A target is missed.")


if __name__ == "__main__":
    main()
