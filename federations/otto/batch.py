"""What a batch of records shows besides its own columns, each part read in one query."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

from entities.models import Revision
from federations.models import ChangeRequest, Registration, TrustMarkType
from federations.otto.references import collection_iri
from federations.otto.relations import End
from federations.selectors import (
    change_requests_readable,
    registrations_readable,
    revisions_in_force_of,
)
from participants.models import Contact
from tenants.access.rules import Grants

RowT = TypeVar("RowT")


class Batch:
    """Records of one type, as one caller may see them. All maps are by their primary keys."""

    def __init__(self, grants: Grants, records: Sequence[Any]) -> None:
        self.grants, self.records = grants, records
        self.keys = [record.pk for record in records]
        self._links: dict[End, defaultdict[int, list[str]]] = {}

    def links(self, end: End) -> defaultdict[int, list[str]]:
        if end not in self._links:
            iris, collection = defaultdict(list), collection_iri(end.other)
            for key, uid in end.links(self.keys):
                iris[key].append(f"{collection}/{uid}")
            self._links[end] = iris
        return self._links[end]

    @cached_property
    def contacts(self) -> defaultdict[int, list[Contact]]:
        manager = self.records[0].contact_persons
        rows = manager.model.objects.filter(**{f"{manager.field.name}__in": self.keys})
        return _grouped(rows.order_by("pk"), manager.field.attname)

    @cached_property
    def revisions(self) -> dict[int, Revision]:
        return revisions_in_force_of(self.grants, self.records)

    @cached_property
    def registrations(self) -> defaultdict[int, list[Registration]]:
        rows = registrations_readable(self.grants).filter(entity__in=self.keys)
        columns = ("uid", "entity", "status", "withdrawn_at", "federation__uid", "revision__number")
        joined = rows.select_related("federation", "revision").only(*columns)
        return _grouped(joined.order_by("pk"), "entity_id")

    @cached_property
    def mark_types(self) -> defaultdict[int, list[TrustMarkType]]:
        rows = TrustMarkType.objects.filter(federation__in=self.keys).order_by("pk")
        return _grouped(rows.only("identifier", "federation"), "federation_id")

    @cached_property
    def open_requests(self) -> defaultdict[int, list[ChangeRequest]]:
        rows = change_requests_readable(self.grants).filter(ChangeRequest.OPEN)
        rows = rows.filter(entity__in=self.keys).select_related("federation")
        return _grouped(rows.order_by("pk"), "entity_id")


def _grouped(rows: Iterable[RowT], column: str) -> defaultdict[int, list[RowT]]:
    groups, key_of = defaultdict(list), attrgetter(column)
    for row in rows:
        groups[key_of(row)].append(row)
    return groups
