"""When a federation published what, and how long partners may hold what it replaced."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from entities.models import Entity, Revision
from federations.models import Federation
from tenants.audit.models import AuditEntry

_APPROVALS = ("registration.admitted", "registration.readmitted", "registration.revision_approved")


@dataclass(frozen=True)
class Publication:
    at: datetime
    revision_number: int
    fingerprints: tuple[str, ...]


class Publications:
    """Reads the audit log of a batch of entities, in a fixed number of queries."""

    def __init__(self, entities: Sequence[Entity]) -> None:
        self._entities = {entity.resource: entity.pk for entity in entities}

    def of(self, entity: Entity, federation: Federation) -> list[Publication]:
        """Newest first."""
        return self._approvals[entity.resource, federation.resource]

    def picked_up_at(self, federation: Federation, published_at: datetime) -> datetime:
        """When the last statement from before then expires, under whichever lifetime it had."""
        lifetimes = [(published_at, federation.lifetime_seconds)]
        lifetimes += self._former_lifetimes[federation.resource]
        return max(
            time_after(min(until, published_at), seconds=seconds) for until, seconds in lifetimes
        )

    @cached_property
    def _approvals(self) -> defaultdict[tuple[str, str], list[Publication]]:
        revisions = Revision.objects.filter(entity__in=self._entities.values())
        rows = revisions.values_list("entity", "number", "fingerprints")
        keys = {(entity, number): fingerprints for entity, number, fingerprints in rows}
        entries = AuditEntry.objects.filter(target__in=self._entities, action__in=_APPROVALS)
        approvals = defaultdict(list)
        for entry in entries.order_by("-pk"):
            number = entry.details["revision"]
            fingerprints = keys.get((self._entities[entry.target], number), ())
            approvals[entry.target, entry.within].append(
                Publication(entry.at, number, fingerprints)
            )
        return approvals

    @cached_property
    def _former_lifetimes(self) -> defaultdict[str, list[tuple[datetime, int]]]:
        """By federation, each with the time until which it applied."""
        changes = AuditEntry.objects.filter(
            target__in=[each.resource for each in Federation.objects.only("uid")],
            action="federation.changed",
            details__has_key="lifetime_seconds",
        )
        lifetimes = defaultdict(list)
        for entry in changes:
            lifetimes[entry.target].append((entry.at, entry.details["lifetime_seconds"]["old"]))
        return lifetimes


def time_after(start: datetime, *, seconds: int) -> datetime:
    """Rounded up to the minute, so that the time that a page shows is never too early."""
    return (start + timedelta(seconds=seconds + 60)).replace(second=0, microsecond=0)
