"""Makes an SQLite deployment of any size, in a fraction of the time that importing it would take.

The portal itself imports, checks and judges one block of entities. SQL then repeats every row of
that block under other names, and `refresh` signs each entity's statement.
"""

import json
import sqlite3
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.portal import Portal
from benchmarks.workers import database_of, idle_await
from tenants.doors.jwks import throwaway_public_key

# In a block: the published entities, and beside them the suspended and revoked ones.
BLOCK, WITHDRAWN = 1000, 20
ORGANISATION_SIZE = 20
# Statements come due after 40% of a day, and the workers would then no longer be idle.
KEEPS_SECONDS = 9 * 3600

_MARK = "block0000"
_OWNED = "target LIKE 'entity:%' OR target LIKE 'participant:%' OR target LIKE 'membership:%'"
# Which rows of each table belong to the block.
_TABLES = {
    "participants_participant": "TRUE",
    "federations_membership": "TRUE",
    "entities_entity": "TRUE",
    "entities_revision": "TRUE",
    "federations_registration": "TRUE",
    "federations_trustchain": "TRUE",
    "federations_storedfinding": "TRUE",
    "audit_auditentry": _OWNED,
}


def identifier_of(number: int, block: int = 0) -> str:
    return f"https://rp{number}.org{number // ORGANISATION_SIZE}.block{block:04}.example"


def block_rows(block: int) -> Iterator[dict[str, Any]]:
    """For `register`."""
    for number in range(BLOCK + WITHDRAWN):
        yield {
            "entity_id": identifier_of(number, block),
            "name": f"Service {number} of block{block:04}",
            "organisation": f"Organisation {number // ORGANISATION_SIZE} of block{block:04}",
            "entity_type": "openid_relying_party" if number % 20 else "openid_provider",
            "jwks": {"keys": [throwaway_public_key()]},
        }


def populated(folder: Path, size: int) -> Portal:
    """A stopped deployment whose federation `bench` publishes `size` entities.

    If the folder holds one from an earlier run, it is that one.
    """
    portal, note = Portal(folder), folder / "port"
    if note.exists():
        if time.time() - note.stat().st_mtime > KEEPS_SECONDS:
            sys.exit(f"The statements in {folder} are due to be signed anew. Delete that folder.")
        portal.port = int(note.read_text())  # It is part of the federation's identifier.
        portal.url = f"http://localhost:{portal.port}"
        return portal
    if folder.exists():
        sys.exit(f"{folder} was left unfinished. Delete it.")
    folder.mkdir(parents=True)
    with portal.serve():
        _block_import(portal)
    with database_of(portal) as database:
        _block_repeat(database, size // BLOCK)
    signing = portal.start("refresh", "--federation", "bench")
    signing.communicate()
    if signing.returncode:
        sys.exit(f"Signing failed. See {folder}/commands.log.")
    with database_of(portal) as database:
        newest = "SELECT max(id) FROM audit_auditentry"
        database.execute(f"UPDATE federations_checkprogress SET audit_entry = ({newest})")  # noqa: S608
    note.write_text(str(portal.port))
    return portal


def _block_import(portal: Portal) -> None:
    (portal.folder / "block.jsonl").write_text("\n".join(map(json.dumps, block_rows(0))))
    portal.run("federation", "bench")
    portal.run("register", "block.jsonl", "--federation", "bench")
    token = portal.run("token", "bench", "--admin")
    idle_await(portal)
    with database_of(portal) as database:
        last = database.execute(
            "SELECT uid FROM federations_registration ORDER BY id DESC LIMIT ?", [WITHDRAWN]
        )
        for position, (uid,) in enumerate(last.fetchall()):
            verb = "suspend" if position % 2 else "revoke"
            portal.call("POST", f"/api/v1/registrations/{uid}/{verb}/", token)
    idle_await(portal)


def _block_repeat(database: sqlite3.Connection, blocks: int) -> None:
    database.executescript("PRAGMA journal_mode=OFF; PRAGMA cache_size=-1000000")
    database.execute("CREATE TEMP TABLE blocks (n INTEGER PRIMARY KEY)")
    database.executemany("INSERT INTO blocks VALUES (?)", [(n,) for n in range(1, blocks)])
    strides = {t: database.execute(f"SELECT max(id) FROM {t}").fetchone()[0] for t in _TABLES}  # noqa: S608
    for table, condition in _TABLES.items():
        links = {row[3]: row[2] for row in database.execute(f"PRAGMA foreign_key_list({table})")}
        links["id"] = table
        values = ", ".join(
            _repeated(column, kind, strides.get(links.get(column, "")))
            for _, column, kind, *_ in database.execute(f"PRAGMA table_info({table})")
        )
        database.executescript(f"""
            CREATE TEMP TABLE block AS SELECT * FROM {table} WHERE {condition} ORDER BY id;
            INSERT INTO {table} SELECT {values} FROM blocks CROSS JOIN block;
            DROP TABLE block;
        """)  # noqa: S608
    # One change in each second of the past, in an order that has nothing to do with the listing's.
    total = blocks * (BLOCK + WITHDRAWN)
    database.executescript(f"""
        UPDATE federations_registration SET
            registered_at = datetime(last_stamp, ({-2 * total} + federations_registration.id - 1)
                || ' seconds'),
            updated_at = datetime(last_stamp, -(federations_registration.id * 7919 % {total})
                || ' seconds')
        FROM federations_federation;
        PRAGMA journal_mode=WAL;
    """)  # noqa: S608


def _repeated(column: str, kind: str, stride: int | None) -> str:
    """SQL for a column's value in block `n`. A key moves by the stride of its table."""
    value, start = f'"{column}"', "printf('%08x', n * 2654435761 % 4294967296)"
    if stride:
        return f"{value} + n * {stride}"
    if column == "uid":
        return f"{start} || substr(uid, 9)"
    if column in ("target", "within"):
        colon = f"instr({value}, ':')"
        moved = f"substr({value}, 1, {colon}) || {start} || substr({value}, {colon} + 9)"
        return f"iif({value} = '' OR {value} LIKE 'federation:%', {value}, {moved})"
    if kind.lower().startswith(("varchar", "text")):
        return f"replace({value}, '{_MARK}', printf('block%04d', n))"
    return value
