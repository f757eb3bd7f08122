"""Waits for a deployment's workers, so that what they still have to do is not measured."""

import sqlite3
import time
from contextlib import closing
from typing import Any

import psycopg

from benchmarks.portal import Portal, eventually

# The newest registrations are the last to get their chains.
_IS_IDLE = """
    SELECT NOT EXISTS (SELECT 1 FROM jobs_job WHERE due_at IS NOT NULL)
    AND NOT EXISTS (
        SELECT 1 FROM federations_registration r LEFT JOIN federations_trustchain c
        ON c.registration_id = r.id AND c.registration_version = r.version
        WHERE r.id > (SELECT max(id) - 20000 FROM federations_registration)
        AND r.status != 'revoked' AND (c.id IS NULL OR c.state = 'pending' AND r.status = 'active')
    )
    AND EXISTS (
        SELECT 1 FROM federations_checkprogress
        WHERE round_position IS NULL AND audit_entry = (SELECT max(id) FROM audit_auditentry)
    )
"""


def database_of(portal: Portal) -> closing[Any]:
    if url := portal.environment.get("DATABASE_URL"):
        return closing(psycopg.connect(url, autocommit=True))
    return closing(sqlite3.connect(portal.data_dir / "portal.sqlite3", 60, isolation_level=None))


def idle_await(portal: Portal) -> None:
    """Until every job has ended, every member's chain is judged and its findings are stored."""
    _await(portal, _IS_IDLE)


def census_await(portal: Portal) -> None:
    """Until the home page's figures of a large federation have been counted, and are not due."""
    counts = "SELECT 1 FROM federation_portal_census WHERE federation_id IS NOT NULL"
    _await(portal, f"SELECT EXISTS ({counts} AND due_at > CURRENT_TIMESTAMP)")


def _await(portal: Portal, query: str) -> None:
    def holds() -> bool:
        time.sleep(0.5)
        return bool(database.execute(query).fetchone()[0])

    with database_of(portal) as database:
        eventually(holds, seconds=900)
