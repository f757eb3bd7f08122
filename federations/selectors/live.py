"""What a federation published at any time, replayed from the audit log.

A federation's entries are written under its lock, so their keys are in the order of its decisions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from typing import Self

from django.db.models import QuerySet
from django.utils import timezone

from entities.models import Entity, Revision
from federations.models import Federation
from tenants.audit.models import AuditEntry

_READMITTED = "registration.readmitted"
APPROVALS = ("registration.admitted", _READMITTED, "registration.revision_approved")
_SUSPENDED, _REINSTATED = "registration.suspended", "registration.reinstated"
_REVOKED = "registration.revoked"

# Why a span ended, by the action that ended it.
_ENDINGS = {_SUSPENDED: "suspended", _REVOKED: "revoked"} | dict.fromkeys(APPROVALS, "replaced")
ENDINGS = sorted(set(_ENDINGS.values()))


@dataclass(frozen=True)
class Period:
    """Both ends are included."""

    first: datetime
    last: datetime
    # Nothing is known to be live after this.
    asked_at: datetime = field(default_factory=timezone.now)

    @classmethod
    def of(cls, day: date, moment: time | None = None) -> Self:
        """A whole day, or one moment of it."""
        ends = (time.min, time.max) if moment is None else (moment, moment)
        first, last = (datetime.combine(day, each, UTC) for each in ends)
        return cls(first, last)


@dataclass(slots=True)
class Span:
    """A stretch of time in which a federation vouched for one revision of an entity."""

    identifier: str
    # As it was called then.
    name: str
    entity_uid: str
    revision_number: int
    approval_key: int
    since: datetime
    until: datetime | None = None
    ending: str | None = None

    # `spans_complete` sets these. The revision has gone if its entity was deleted.
    approved_by: str = ""
    revision: Revision | None = None

    def meets(self, period: Period) -> bool:
        goes_on = period.first < self.until if self.until else period.first <= period.asked_at
        return self.since <= period.last and goes_on


def spans_live(federation: Federation, period: Period) -> list[Span]:
    """Those with any part in the period, by identifier and then by time."""
    spans = _replayed(federation, AuditEntry.objects.filter(within=federation.resource))
    return sorted((each for each in spans if each.meets(period)), key=_by_identifier)


def spans_of(federation: Federation, entity: Entity) -> list[Span]:
    """All of one entity, oldest first."""
    own = AuditEntry.objects.filter(target=entity.resource)
    keys = [key for key, within in own.values_list("pk", "within") if within == federation.resource]
    entries = AuditEntry.objects.filter(pk__in=keys)
    if entries.filter(action=_READMITTED).exists():
        # It may have taken over an identifier with another entity's suspension on it.
        entries = AuditEntry.objects.filter(within=federation.resource)
    spans = (each for each in _replayed(federation, entries) if each.entity_uid == entity.uid)
    return sorted(spans, key=lambda each: each.since)


def spans_complete(spans: Sequence[Span]) -> None:
    """Give a page of them their approver and revision, in a fixed number of queries."""
    approvals = AuditEntry.objects.select_related("subject", "acting_subject").in_bulk(
        {each.approval_key for each in spans}
    )
    revisions = Revision.objects.filter(
        entity__uid__in={each.entity_uid for each in spans},
        number__in={each.revision_number for each in spans},
    )
    by_number = {
        (each.entity.uid, each.number): each
        for each in revisions.select_related("entity").defer("jwks", "metadata")
    }
    for span in spans:
        span.approved_by = approvals[span.approval_key].actor_name
        span.revision = by_number.get((span.entity_uid, span.revision_number))


def _by_identifier(span: Span) -> tuple[str, datetime]:
    return span.identifier, span.since


@dataclass(slots=True)
class _Row:
    """A registration, as far as the log has been read."""

    identifier: str | None
    holder: str = ""
    revision_number: int = 0
    approval_key: int = 0
    is_suspended: bool = False
    span: Span | None = None


@dataclass
class _Rows:
    """As with the real ones, a suspension stays on its identifier, and follows its entity too."""

    by_identifier: dict[str, _Row] = field(default_factory=dict)
    by_entity: dict[str, _Row] = field(default_factory=dict)

    def point(self, uid: str, identifier: str | None) -> _Row:
        present = self.by_entity.get(uid)
        if present and present.holder != uid:
            present = None
        if present and present.identifier == identifier:
            return present
        row = _Row(identifier)
        if identifier:
            row = self.by_identifier.setdefault(identifier, row)
        row.is_suspended |= bool(present and present.is_suspended)
        row.holder, self.by_entity[uid] = uid, row
        return row


def _replayed(federation: Federation, entries: QuerySet[AuditEntry]) -> Iterator[Span]:
    """Each span, once its end is known."""
    rows, has_keys = _Rows(), _KeyFacts(federation).has_keys
    decisions = entries.filter(action__in=[*APPROVALS, _SUSPENDED, _REINSTATED, _REVOKED])
    columns = ("pk", "at", "action", "target", "target_label", "details")
    for key, at, action, target, name, details in (
        decisions.order_by("pk").values_list(*columns).iterator()
    ):
        uid = target.partition(":")[2]
        former = rows.by_entity.get(uid)
        row = rows.point(uid, details["identifier"] or details.get("saml_id"))
        # An entityID is left behind without a revocation.
        for ending in (former, row):
            if ending and ending.holder == uid and (span := ending.span):
                span.until, span.ending, ending.span = at, _ENDINGS.get(action), None
                yield span
        if action in APPROVALS:
            row.revision_number, row.approval_key = details["revision"], key
        elif action != _REVOKED:
            row.is_suspended = action == _SUSPENDED
        is_active = action != _REVOKED and not row.is_suspended
        if is_active and row.identifier and ("saml_id" in details or has_keys(row)):
            row.span = Span(row.identifier, name, uid, row.revision_number, row.approval_key, at)
    yield from (row.span for row in rows.by_identifier.values() if row.span)


class _KeyFacts:
    """An approved revision without keys has no statement."""

    def __init__(self, federation: Federation) -> None:
        keyless = Revision.objects.filter(jwks__isnull=True)
        self.keyless = set(keyless.values_list("entity__uid", "number"))
        # All that is still known about the keys of a deleted entity.
        unlisted = federation.registrations.filter(registered_at=None)
        self.never_listed = set(unlisted.values_list("identifier", flat=True))

    def has_keys(self, row: _Row) -> bool:
        is_keyless = (row.holder, row.revision_number) in self.keyless
        return not is_keyless and row.identifier not in self.never_listed
