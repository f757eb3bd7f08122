"""is-allowed among 100,000 memberships against 1,000, both nested ten deep, on SQLite."""

import os
import random
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from statistics import median

import django

TARGET = 2
SIZES = (1_000, 100_000)
DEPTH = 10
PEOPLE_PER_CHAIN = 91  # With the nine links of a chain, 100 memberships.
ROUNDS = 7
QUESTIONS = 500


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
        # A database for each size, or the small tenant would search the large one's indexes too.
        timers = {size: timer(f"{folder}/{size}.sqlite3", size) for size in SIZES}
        rounds = [{size: timers[size]() for size in SIZES} for _ in range(ROUNDS)]

    print(f"is-allowed through {DEPTH} nested groups on SQLite, median of {ROUNDS} rounds")
    for size in SIZES:
        print(f"  {size:>7,} memberships {median(each[size] for each in rounds) * 1e6:>6.0f} µs")
    ratios = [each[SIZES[1]] / each[SIZES[0]] for each in rounds]
    print(f"  ratio {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}), target {TARGET}")
    if median(ratios) > TARGET:
        sys.exit("The target is missed.")


def timer(database: str, memberships: int) -> Callable[[], float]:
    """Fill a database, and return a function that gives the seconds for one question to it."""
    from django.core.management import call_command
    from django.db import connection, transaction
    from django_scopes import scope

    from tenants.access.actors import Actor
    from tenants.access.models import Action, Group, GroupMember, Permission, Route, Subject
    from tenants.access.rules import is_allowed
    from tenants.registry.services import tenant_create

    def connect() -> None:
        connection.close()
        connection.settings_dict["NAME"] = database

    connect()
    call_command("migrate", verbosity=0)
    tenant = tenant_create(by=Route.COMMAND, tid="main", props={"op.issuer": "https://ra.example"})
    people: list[Subject] = []
    with scope(tenant=tenant), transaction.atomic():
        for chain in range(memberships // 100):
            groups = Group.objects.bulk_create(Group(name=f"{chain}-{n}") for n in range(DEPTH))
            members = Subject.objects.bulk_create(
                Subject(name=f"{chain}-{n}", kind="person") for n in range(PEOPLE_PER_CHAIN)
            )
            links = [GroupMember(group=groups[n], subgroup=groups[n + 1]) for n in range(DEPTH - 1)]
            links += [GroupMember(group=groups[-1], subject=member) for member in members]
            GroupMember.objects.bulk_create(links)
            Permission.objects.create(group=groups[0], action=Action.WRITE, resource_name="tenant")
            people += members
    chance = random.Random(1)  # noqa: S311

    def seconds_per_question() -> float:
        connect()
        connection.ensure_connection()
        actors = [Actor(tenant, Route.API, chance.choice(people)) for _ in range(QUESTIONS)]
        started = time.perf_counter()
        if not all(is_allowed(actor, Action.WRITE, tenant) for actor in actors):
            sys.exit("is-allowed gave a wrong answer.")
        return (time.perf_counter() - started) / QUESTIONS

    return seconds_per_question


if __name__ == "__main__":
    main()
