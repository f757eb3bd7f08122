"""The one kind of result that every check yields."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum

from tenants.doors.errors import BadInput


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True)
class Finding:
    severity: Severity
    code: str
    field: str
    message: str
    # Tells one check's findings apart: a host, a key's fingerprint, a schema.
    subject: str = ""


class Findings(list[Finding]):
    def error(self, field: str, code: str, message: str) -> None:
        self.append(Finding(Severity.ERROR, code, field, message))

    def warn(self, field: str, code: str, message: str, *, subject: str = "") -> None:
        self.append(Finding(Severity.WARNING, code, field, message, subject))

    @contextmanager
    def checking(self, field: str) -> Iterator[None]:
        """Note a refusal and carry on, so that people see all findings at once."""
        try:
            yield
        except BadInput as refusal:
            self.error(field, refusal.code, str(refusal))

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self if finding.severity is Severity.ERROR]

    @property
    def errors_by_field(self) -> dict[str, list[str]]:
        messages: dict[str, list[str]] = {}
        for error in self.errors:
            messages.setdefault(error.field, []).append(error.message)
        return messages
