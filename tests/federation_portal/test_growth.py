"""The database's work for a page, a poll or a sweep must not grow with the entities.

It is counted, and never timed. SQLite has no statistics, so it plans alike at any size.
"""

import time
from functools import partial

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from federation_portal.celery import SLOW_SWEEPS, SWEEPS, app
from federation_portal.control_room import census
from federation_portal.models import Census
from federations.chains.upkeep import due_chains_check, registrations_follow
from federations.checks.upkeep import findings_advance
from federations.models import ResolveAnswer, TrustChain
from tenants.access.models import Action
from tenants.web import long_lists
from tenants.web.admin import ScopedAdmin
from tests.support.records import browser_for, get, outcomes_of, person_with, submission
from tests.support.trust import member_of, worker_run

FEW, MORE = 20, 300
ENTITIES, REGISTRATIONS = "entities/entity/", "federations/registration/"
SEARCHES = [
    f"{each}?q=https://rp3.example"
    for each in (ENTITIES, REGISTRATIONS, "federations/trustchain/", "search/")
]
LISTS = [ENTITIES, REGISTRATIONS, f"{REGISTRATIONS}?federation=edu", "federations/trustchain/"]
FILTERED = [
    f"{ENTITIES}?federation=edu&status=suspended",
    f"{ENTITIES}?federation=edu&type=intermediate",
    f"{ENTITIES}?finding=key_expired",
    f"{REGISTRATIONS}?status=suspended",
    f"{REGISTRATIONS}?federation=edu&recently=withdrawn",
    f"{REGISTRATIONS}?federation=edu&statement_expires=any",
    "federations/trustchain/?federation=edu&state=pending",
    "audit/auditentry/?route=api",
]


def work_of(task):
    """Tens of SQLite's steps, or the rows that PostgreSQL reads if it takes any index it can."""
    if connection.vendor == "sqlite":
        steps = []
        connection.connection.set_progress_handler(lambda: steps.append(1), 10)
        try:
            task()
        finally:
            connection.connection.set_progress_handler(None, 0)
        return len(steps)
    read = "SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_user_tables"
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL enable_seqscan = off")
        before = cursor.execute(read).fetchone()[0]
        task()
        return cursor.execute(read).fetchone()[0] - before


@pytest.mark.django_db(transaction=True)
def test_nothing_reads_every_entity(federation, admin_client, monkeypatch, time_machine):
    monkeypatch.setattr(long_lists, "LONG", 10)
    monkeypatch.setattr(long_lists, "COUNTED_AHEAD", 5)
    monkeypatch.setattr(ScopedAdmin, "list_per_page", 2)
    monkeypatch.setattr(census, "LARGE", 10)
    monkeypatch.setattr("federation_portal.control_room.signing.SAMPLE_SIZE", 5)
    app.loader.import_default_modules()
    manager = browser_for(person_with(Action.WRITE, federation))

    def opened(client, ending):
        assert client.get(f"/admin/{ending}").status_code == 200

    def listed(**parameters):
        assert get(federation, "/list_extended", {"limit": 2, **parameters}).status_code == 200

    def registered(numbers):
        outcomes_of(federation, *(submission(f"https://rp{n}.example") for n in numbers))
        time_machine.shift(5)
        outcomes_of(federation, submission(f"https://last{numbers.stop}.example"))
        while registrations_follow(federation) or findings_advance():
            pass
        TrustChain.objects.update(due_at=time.time() + 3600, federation_version=federation.version)
        Census.objects.all().delete()
        census.census_advance()
        if connection.vendor == "postgresql":
            connection.cursor().execute("ANALYZE")

    tasks = {each: partial(opened, admin_client, each) for each in SEARCHES}
    tasks["a poll"] = lambda: listed(updated_after=time.time() + 1)
    if connection.vendor == "sqlite":  # PostgreSQL rightly reads such small tables whole.
        tasks |= {each: partial(opened, admin_client, each) for each in ("", *LISTS, *FILTERED)}
        tasks |= {f"manager's {each}": partial(opened, manager, each) for each in LISTS}
        tasks |= {name: app.tasks[name] for name in (*SWEEPS, *SLOW_SWEEPS)}
        tasks["a page"] = partial(listed, from_entity_id="https://rp3.example")
        tasks["findings"] = findings_advance

    registered(range(FEW))
    before = {name: work_of(task) for name, task in tasks.items()}
    registered(range(FEW, FEW + MORE))
    growth = {name: work_of(task) - before[name] for name, task in tasks.items()}
    assert {name: more for name, more in growth.items() if more > MORE / 4} == {}


def test_a_batch_of_chains_is_judged_in_a_fixed_number_of_queries(federation, leaf, stopped_clock):
    def queries_for(*names):
        for name in names:
            member_of(federation, leaf, name)
        worker_run()
        TrustChain.objects.update(due_at=TrustChain.AT_ONCE)
        with CaptureQueriesContext(connection) as queries:
            due_chains_check(federation)
        return len(queries)

    assert queries_for("a") == queries_for("b", "c")
    assert ResolveAnswer.objects.count() == 3
