"""What an import needs to know about one kind of record."""

import json
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from entities.findings import Finding, Findings, Severity
from federations.bulk.columns import Column, Layout
from federations.bulk.tables import Row
from federations.models import Import
from federations.services.admission_plan import Result
from tenants.access.actors import Actor

# In place of a cell that held one, in a download of refused rows.
SECRET_REMOVED = "(A secret was removed here.)"  # noqa: S105


@dataclass
class Item:
    """The rows that make one record, and what is known about them so far."""

    rows: list[Row]
    findings: Findings = field(default_factory=Findings)
    # The importer's own JSON: the values that have passed its checks.
    values: dict[str, Any] = field(default_factory=dict)

    def as_json(self) -> list[Any]:
        rows = [[row.place, row.cells, row.problem] for row in self.rows]
        return [rows, findings_as_json(self.findings), self.values]

    @classmethod
    def from_json(cls, stored: list[Any]) -> Self:
        rows, findings, values = stored
        return cls([Row(*row) for row in rows], findings_from_json(findings), values)


@dataclass
class Verdict:
    """What becomes of one item."""

    result: Result
    # Its identifier or name, if that is valid: the cell itself may hold anything.
    subject: str
    findings: Findings
    # The columns whose values an update changes.
    changes: Sequence[str] = ()


Settle = Callable[[Sequence[Verdict]], None]


class Importer(ABC):
    columns: ClassVar[Sequence[Column]]
    # The column that a file holds if it is a bare list.
    list_column: ClassVar[str | None] = None

    def __init__(self, actor: Actor, record: Import) -> None:
        self.actor, self.record = actor, record

    @abstractmethod
    def items(
        self, rows: Iterable[Row], layout: Layout, scratch: sqlite3.Connection
    ) -> Iterator[Item]:
        """See the whole file once. What must be remembered goes into `scratch`, not into memory."""

    def check(self, items: Sequence[Item], layout: Layout, meanwhile: Callable[[], None]) -> None:  # noqa: B027
        """Do the slow work that needs no order, and leave its results in the items."""

    @abstractmethod
    def plan(self, items: Sequence[Item]) -> list[Verdict]:
        """What `write` would do now."""

    @abstractmethod
    def write(self, items: Sequence[Item], settle: Settle) -> None:
        """Write in one transaction, and call `settle` inside it."""

    def finish(self, meanwhile: Callable[[], None]) -> None:  # noqa: B027
        """Publish what waited for the last batch. `meanwhile` buys the time for it."""


def findings_as_json(findings: Iterable[Finding]) -> list[list[str]]:
    return [[each.severity, each.code, each.field, each.message] for each in findings]


def findings_from_json(stored: Iterable[list[str]]) -> Findings:
    return Findings(Finding(Severity(severity), *rest) for severity, *rest in stored)


def cell_text(cell: Any) -> str:
    if cell is None:
        return ""
    return cell if isinstance(cell, str) else json.dumps(cell, ensure_ascii=False)
