"""Turns a request's body into a Change, and makes it in one transaction: all or nothing."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from rest_framework.exceptions import NotFound

from federations.models import ChangeRequest
from federations.otto.changes import change_read, patch_change
from federations.otto.errors import Outdated
from federations.otto.kinds import Kind
from federations.otto.patch import operations_read
from federations.otto.properties import Change, Link
from federations.otto.reading import Document, etag_of, read_require, records_show
from federations.otto.references import Model
from federations.selectors.access import change_require, may_change, write_anywhere_require
from participants.contacts import contacts_replace
from tenants.access.actors import Actor
from tenants.access.rules import Grants, grants_of
from tenants.batches import batched
from tenants.concurrency import until_settled

ResultT = TypeVar("ResultT")
Requests = list[ChangeRequest]

# They are signed and stored while the federation is held. Larger numbers are for an import.
MAX_NEW_LINKS = 1000


@dataclass(frozen=True)
class Writer:
    """One call's writes to one type of record."""

    kind: Kind
    actor: Actor
    # The ETags of If-Match, if it was sent.
    expected: Collection[str] | None = None
    confirmed: bool = False

    @cached_property
    def grants(self) -> Grants:
        return grants_of(self.actor)

    def create(self, body: Any, **fields: Any) -> tuple[Any, Requests]:
        """`fields` are for the service that creates, beyond what the body can say."""

        @transaction.atomic
        def attempt() -> tuple[Any, Requests]:
            change = change_read(self.kind, body)
            change.fields |= fields
            for link in [link for link in change.links if link.created_with]:
                added, _ = change.links.pop(link)
                change.fields[link.created_with] = next(chain(*_targets(link, added).values()))
            change.record = self.kind.store.create(self.actor, change)
            self._persons_write(change)
            return change.record, self._links_write(change)

        return until_settled(attempt)

    def update(self, record: Any, body: Any) -> Requests:
        self._naming_require(record, body if isinstance(body, dict) else ())
        return self._change(record, lambda now: change_read(self.kind, body, now, self._show(now)))

    def patch(self, record: Any, body: Any) -> Requests:
        operations = operations_read(body)
        self._naming_require(record, [operation.attribute for operation in operations])
        return self._change(
            record, lambda now: patch_change(self.kind, operations, now, self._show(now))
        )

    def links_change(
        self, record: Any, name: str, *, add: Sequence[Any] = (), remove: Sequence[Any] = ()
    ) -> Requests:
        links: Any = {
            self.kind.by_name[name]: ([each.uid for each in add], [each.uid for each in remove])
        }
        return self._change(record, lambda now: Change(now, links=links))

    def delete(self, record: Any) -> None:
        self.holding(
            record, lambda now: self.kind.store.delete(self.actor, now, confirmed=self.confirmed)
        )

    def _naming_require(self, record: Any, names: Collection[str]) -> None:
        """A link has rights of its own, from either end. All else needs the right to the record."""
        if not (names and all(isinstance(self.kind.by_name.get(each), Link) for each in names)):
            _stored_require(record)
            change_require(self.grants, record)

    def _change(self, record: Any, change_of: Callable[[Any], Change]) -> Requests:
        def write(current: Any) -> Requests:
            change = change_of(current)
            if not may_change(self.grants, current) and not _reaches_link_service(change):
                # No service will judge this call, so it must not pass for a permitted one.
                read_require(self.grants, self.kind, current)
            # Links first, so that a federation which the entity joins here hears of the rest too.
            requests = self._links_write(change)
            if change.fields or change.parts or change.parts_over:
                requests += self.kind.store.update(self.actor, change)
            self._persons_write(change)
            filed = ChangeRequest.objects.filter(pk__in=[request.pk for request in requests])
            return list(filed.filter(ChangeRequest.OPEN).order_by("pk"))

        return self.holding(record, write)

    def holding(self, record: Any, write: Callable[[Any], ResultT]) -> ResultT:
        """Call `write` with the record as it is now, while nobody else can change it."""
        write_anywhere_require(self.grants)
        _stored_require(record)

        def attempt() -> ResultT:
            with self.kind.store.locked(record) as current:
                if current is None:
                    raise NotFound(f"{self.kind.label} doesn't exist")
                if not self._is_as_expected(current):
                    raise Outdated
                return write(current)

        return until_settled(attempt)

    def _is_as_expected(self, record: Any) -> bool:
        if self.expected is None or "*" in self.expected:
            return True
        read_require(self.grants, self.kind, record)
        return etag_of(self._show(record)) in self.expected

    def _show(self, record: Any) -> Document:
        """Nothing, to a caller who may not read it: a right guess must fare as a wrong one."""
        if not self.kind.store.readable(self.grants).filter(pk=record.pk).exists():
            return {}
        return records_show(self.grants, self.kind, [record])[0]

    def _persons_write(self, change: Change) -> None:
        if change.persons:
            contacts_replace(actor=self.actor, owner=change.record, persons=change.persons)

    def _links_write(self, change: Change) -> Requests:
        requests: Requests = []
        is_deliberate = self.confirmed or not change.replaces_links
        for link, (added, removed) in change.links.items():
            joining, leaving = _targets(link, added), _find(link, removed)
            # Adding first, so that replacing a federation's only sponsor never leaves it without.
            for end in link.ends:
                requests += end.add(
                    self.actor, change.record, joining[end.other], confirmed=is_deliberate
                )
            for end in link.ends:
                end.remove(self.actor, change.record, leaving[end.other], confirmed=self.confirmed)
        return requests


def _stored_require(record: Any) -> None:
    if record.pk is None:
        raise PermissionDenied("This record is derived from a signed document, and is read-only.")


def _reaches_link_service(change: Change) -> bool:
    """An unknown id among those to unlink is passed over, so it does not count."""
    return any(
        added or any(_find(link, removed).values())
        for link, (added, removed) in change.links.items()
    )


def _targets(link: Link, uids: Sequence[str]) -> Mapping[Model, list[Any]]:
    """The records to link, all of which must exist."""
    if len(uids) > MAX_NEW_LINKS:
        raise ValidationError({link.key: f"One call adds up to {MAX_NEW_LINKS:,} links."})
    found = _find(link, uids)
    known = {record.uid for records in found.values() for record in records}
    if unknown := [uid for uid in uids if uid not in known]:
        types = " or ".join(model.__name__ for model in link.models)
        raise ValidationError(
            f"{link.name}: No {types} that can be linked has the id {unknown[0]}."
        )
    return found


def _find(link: Link, uids: Sequence[str]) -> Mapping[Model, list[Any]]:
    """By type, each in the order of `uids`."""
    found: dict[Model, list[Any]] = {model: [] for model in link.models}
    for model, records in found.items():
        for batch in batched(uids, MAX_NEW_LINKS):
            by_uid = {each.uid: each for each in model._default_manager.filter(uid__in=batch)}
            records += [by_uid[uid] for uid in batch if uid in by_uid]
    return found
