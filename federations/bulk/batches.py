"""Stores an import's items, and what becomes of them, a batch to a row."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

from federations.bulk.importer import SECRET_REMOVED, Item, Verdict, cell_text, findings_as_json
from federations.bulk.tables import Row
from federations.models import Import, ImportBatch
from federations.services.admission_plan import Result
from tenants.doors.json_text import made_storable
from tenants.doors.jwks import may_hold_secret
from tenants.keys.vault import seal, unseal

BATCH_SIZE = 500
# Fewer items make a batch if they are large, so that memory follows no file's whims.
MAX_BATCH_CHARACTERS = 4_000_000

# A PEM key that was pasted without quotes becomes a row for each of its lines.
_PEM_LINE = re.compile(r"\s*[A-Za-z0-9+/]{56,76}={0,2}\s*")


def batches_of(record: Import, items: Iterable[Item]) -> Iterator[ImportBatch]:
    """Unsaved, and numbered from 0."""
    remaining = iter(items)
    for number in count():
        texts, size, row_count = [], 0, 0
        for item in remaining:
            texts.append(json.dumps(item.as_json()))
            size, row_count = size + len(texts[-1]), row_count + len(item.rows)
            if len(texts) >= BATCH_SIZE or size >= MAX_BATCH_CHARACTERS:
                break
        if not texts:
            return
        batch = ImportBatch(owner=record, number=number, row_count=row_count)
        batch.sealed_items = seal(f"[{','.join(texts)}]".encode(), label=batch_label(batch))
        yield batch


def items_of(batch: ImportBatch) -> list[Item]:
    stored = json.loads(unseal(bytes(batch.sealed_items), label=batch_label(batch)))
    return [Item.from_json(each) for each in stored]


def items_sealed(batch: ImportBatch, items: Sequence[Item]) -> bytes:
    return seal(json.dumps([item.as_json() for item in items]).encode(), label=batch_label(batch))


def verdict_columns(
    batch: ImportBatch, items: Sequence[Item], verdicts: Sequence[Verdict]
) -> dict[str, Any]:
    """The values of a batch's counts and outcomes. Each refused row has an outcome of its own."""
    counts = Counter(dict.fromkeys([*Result, "warned", "merged"], 0))
    outcomes = []
    for item, verdict in zip(items, verdicts, strict=True):
        is_refused, findings = verdict.result is Result.REFUSED, findings_as_json(verdict.findings)
        for row in item.rows if is_refused else item.rows[:1]:
            cells = _without_secrets(row) if is_refused else None
            outcomes.append(
                [row.place, verdict.subject, verdict.result, verdict.changes, findings, cells]
            )
            counts[verdict.result] += 1
            counts["warned"] += bool(findings) and not is_refused
        counts["merged"] += 0 if is_refused else len(item.rows) - 1
    return {
        **{str(name): number for name, number in counts.items()},
        "sealed_outcomes": seal(json.dumps(outcomes).encode(), label=batch_label(batch)),
    }


def outcomes_of(batch: ImportBatch) -> list[list[Any]]:
    sealed = bytes(batch.sealed_outcomes)
    return json.loads(unseal(sealed, label=batch_label(batch))) if sealed else []


def _without_secrets(row: Row) -> dict[str, str]:
    texts = {heading: cell_text(cell) for heading, cell in row.cells.items()}
    # One key may be spread over the cells: by a wrong split, or with a column for each member.
    is_spread = may_hold_secret(json.dumps(dict.fromkeys(texts))) or (
        bool(row.problem) and _holds_secret(",".join(texts.values()))
    )
    return {
        heading: SECRET_REMOVED if is_spread or _holds_secret(text) else made_storable(text)
        for heading, text in texts.items()
        if not may_hold_secret(heading)
    }


def _holds_secret(text: str) -> bool:
    return may_hold_secret(text) or '"client_secret"' in text or bool(_PEM_LINE.fullmatch(text))


def batch_label(batch: ImportBatch) -> str:
    return f"import {batch.owner_id} {batch.number}"
