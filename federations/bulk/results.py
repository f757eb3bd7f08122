"""What an import will do, or has done, row by row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from django.db.models import F, QuerySet, Sum

from entities.findings import Severity
from federations.bulk.batches import outcomes_of
from federations.bulk.carried_options import options_cell
from federations.bulk.columns import REFUSAL_HEADINGS
from federations.bulk.importer import findings_from_json
from federations.bulk.kinds import IMPORTERS
from federations.bulk.tables.saml import HEADING as SAML_HEADING
from federations.models import Import, ImportBatch
from federations.services.admission_plan import Result

WARNED = "warned"
# What a list of rows can be narrowed to.
SELECTIONS = (*map(str, Result), WARNED)

_FIX_FOR_A_ROW = "Correct the row, so that each value stands in its own column."
_FIXES_BY_CODE = {
    "repeated": "Keep one row for each entity.",
    "revoked": "Remove the row, or import it with Readmit.",
    "forbidden": "Ask someone who has that right to import this row.",
    "unreachable": "Import the row again once the host answers, or give its keys in jwks.",
    "barred_address": "Give the entity's keys in jwks, since the portal does not fetch from there.",
    "too_large": "Give the entity's keys in jwks.",
    "private_key": "Make a new key, and give only its public half.",
    "symmetric_key": "Replace the secret, and give only public keys.",
    "weak_key": "Have the member make a stronger key.",
    "identifier_changing": "Approve or undo the change on the entity's page, then import again.",
    "sum_row": "Remove the row. If an organisation has this name, add it in the admin.",
    "no_key": "Fill in the key columns, or choose others.",
    "too_many": "Remove some of the values.",
}


@dataclass(frozen=True)
class Remark:
    severity: Severity
    code: str
    # Ours, and the file's name for it.
    column: str
    heading: str
    cause: str
    fix: str


@dataclass(frozen=True)
class RowResult:
    place: str
    subject: str
    result: str
    changes: list[str]
    remarks: list[Remark]
    # Kept only for a refused row.
    cells: dict[str, str] | None


def is_saml(record: Import) -> bool:
    """Such a file is kept as it was uploaded, for as long as the import is."""
    return bool(record.headings == ["entity_id", SAML_HEADING])


def has_written(record: Import) -> bool:
    return record.batches.filter(stage=ImportBatch.Stage.WRITTEN).exists()


def batches_shown(record: Import) -> QuerySet[ImportBatch]:
    """Once writing has begun, results are of what is written, and no longer forecasts."""
    if record.stage == Import.Stage.WRITING or has_written(record):
        return record.batches.filter(stage=ImportBatch.Stage.WRITTEN)
    return record.batches.all()


def counts_of(record: Import) -> dict[str, int]:
    sums = {name: Sum(name, default=0) for name in (*SELECTIONS, "merged")}
    return batches_shown(record).aggregate(**sums)


class RowResults:
    """A sequence for a paginator, which opens only the batches that a page lies in."""

    def __init__(self, record: Import, *selections: str) -> None:
        self.record, self.selections = record, selections or tuple(map(str, Result))
        self.fixes = {each.name: each.fix for each in IMPORTERS[record.kind].columns}
        size = sum((F(name) for name in self.selections[1:]), F(self.selections[0]))
        batches = batches_shown(record).annotate(size=size).filter(size__gt=0)
        self.sizes: list[tuple[int, int]] = list(
            batches.order_by("number").values_list("pk", "size")
        )

    def __len__(self) -> int:
        return sum(size for _, size in self.sizes)

    def __iter__(self) -> Iterator[RowResult]:
        return self._from(0)

    def __getitem__(self, page: slice) -> list[RowResult]:
        start, stop, _ = page.indices(len(self))
        return list(islice(self._from(start), max(stop - start, 0)))

    def _from(self, skipped: int) -> Iterator[RowResult]:
        for key, size in self.sizes:
            if skipped < size:
                for batch in ImportBatch.objects.filter(pk=key).defer("sealed_items"):
                    chosen = filter(self._is_selected, outcomes_of(batch))
                    yield from map(self._result, islice(chosen, skipped, None))
            skipped = max(skipped - size, 0)

    def _is_selected(self, outcome: list[Any]) -> bool:
        _place, _subject, result, _changes, findings, _cells = outcome
        is_warned = bool(findings) and result != Result.REFUSED
        return result in self.selections or (is_warned and WARNED in self.selections)

    def _result(self, outcome: list[Any]) -> RowResult:
        place, subject, result, changes, findings, cells = outcome
        remarks = [
            Remark(
                each.severity,
                each.code,
                each.field,
                self.record.columns.get(each.field, each.field),
                each.message,
                self._fix(each.code, each.field) if each.severity is Severity.ERROR else "",
            )
            for each in findings_from_json(findings)
        ]
        return RowResult(place, subject, result, changes, remarks, cells)

    def _fix(self, code: str, column: str) -> str:
        return _FIXES_BY_CODE.get(code) or self.fixes.get(column) or _FIX_FOR_A_ROW


def refused_table(record: Import) -> tuple[Sequence[str], Iterator[list[str]]]:
    """The headings and rows of a file to correct and send again."""
    own = [heading for heading in record.headings if heading not in REFUSAL_HEADINGS]
    # A file that was refused whole may lack the columns that were chosen.
    options = options_cell(record) if record.row_count else ""

    def line(row: RowResult) -> list[str]:
        errors = [each for each in row.remarks if each.severity is Severity.ERROR]
        cells = dict(row.cells or {})
        return [
            *(cells.pop(heading, "") for heading in own),
            row.place,
            ", ".join(dict.fromkeys(each.heading for each in errors)),
            " ".join(each.cause for each in errors),
            " ".join(dict.fromkeys(each.fix for each in errors)),
            options,
            _surplus(cells, errors),
        ]

    return [*own, *REFUSAL_HEADINGS], map(line, RowResults(record, Result.REFUSED))


def _surplus(cells: dict[str, str], errors: Sequence[Remark]) -> str:
    """A broken row looks whole once it is written back, so this cell keeps it refused."""
    if not any(each.column == "row" and each.code == "malformed" for each in errors):
        return ""
    left = [text for heading, text in cells.items() if heading not in REFUSAL_HEADINGS[:-1]]
    return " | ".join(filter(None, left)) or "(Empty this cell once the row is right.)"


def template_table(kind: str) -> tuple[Sequence[str], list[list[str]]]:
    columns = [each for each in IMPORTERS[kind].columns if not each.internal]
    return [each.name for each in columns], [[each.example for each in columns]]
