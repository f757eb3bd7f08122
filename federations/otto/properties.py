"""The sorts of property: where each one's value comes from, and where a new one goes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

from entities.openid.content import Content
from federations.otto.authority import authority_iri, names_authority
from federations.otto.batch import Batch
from federations.otto.references import Model, reference_text, uid_read
from federations.otto.relations import End
from federations.otto.values import IRI, MOMENT, OBJECT, TEXT, Many, Value, moment_show
from federations.services.revising import PartsOver
from participants.models import Person
from tenants.doors.errors import BadInput

Deriver = Callable[[Batch, Any], Any]


@dataclass
class Change:
    """What one call asks of one record, in the terms of the services."""

    # The record as it is, unless it is being created.
    record: Any = None
    fields: dict[str, Any] = field(default_factory=dict)
    parts: dict[str, Any] = field(default_factory=dict)
    # In place of `parts`, for a patch: its result depends on what each federation has.
    parts_over: PartsOver | None = None
    persons: dict[str, list[Person]] = field(default_factory=dict)
    # The ids to link, and to unlink.
    links: dict["Link", tuple[list[str], list[str]]] = field(default_factory=dict)
    # Whether it sends whole lists of links, which may be old ones.
    replaces_links: bool = False

    def extension_set(self, name: str, value: Any) -> None:
        stored = self.record.extensions if self.record else {}
        extensions = self.fields.setdefault("extensions", dict(stored))
        if value is None:
            extensions.pop(name, None)
        else:
            extensions[name] = value


@dataclass(eq=False)
class Property(ABC):
    name: str
    value: Value = TEXT
    # What the services call it, if not `name`.
    key: str = ""
    _: KW_ONLY
    required: bool = False
    about: str = ""

    # Whether the services hear of a value that is sent just as it is shown.
    hears_repeats = False

    def __post_init__(self) -> None:
        self.key = self.key or self.name

    def show(self, batch: Batch, record: Any) -> Any:
        return self.value.show(self.get(batch, record))

    @abstractmethod
    def get(self, batch: Batch, record: Any) -> Any: ...

    @abstractmethod
    def put(self, change: Change, new: Any, old: Any) -> None:
        """Both values are as `self.value` reads them."""


@dataclass(eq=False)
class Field(Property):
    """A column of the record."""

    # What is shown while the column is empty.
    default: Deriver | None = None

    def get(self, batch: Batch, record: Any) -> Any:
        stored = getattr(record, self.key)
        return stored or self.default(batch, record) if self.default else stored

    def put(self, change: Change, new: Any, old: Any) -> None:
        change.fields[self.key] = "" if new is None else new


class MarkDefinitions(Field):
    """A federation's trust mark types, which OTTO cannot change, and what a client has added."""

    def get(self, batch: Batch, record: Any) -> Any:
        types = [each.identifier for each in batch.mark_types[record.pk]]
        return list(dict.fromkeys([*types, *super().get(batch, record)]))

    def put(self, change: Change, new: Any, old: Any) -> None:
        record: Any = change.record
        types = set(record.mark_types.values_list("identifier", flat=True)) if record else ()
        super().put(change, [each for each in new or () if each not in types], old)


class Fixed(Field):
    """A column that may be given at creation, and never changes."""

    def put(self, change: Change, new: Any, old: Any) -> None:
        if change.record:
            raise BadInput("This never changes.")
        super().put(change, new, old)


@dataclass(eq=False)
class Moment(Property):
    value: Value = MOMENT

    def get(self, batch: Batch, record: Any) -> str | None:
        moment = getattr(record, self.key)
        return moment_show(moment) if moment else None

    def put(self, change: Change, new: Any, old: Any) -> None:
        change.fields[self.key] = datetime.fromisoformat(new) if new else None


class Extension(Property):
    """Kept among the record's further properties, so it needs no column."""

    def get(self, batch: Batch, record: Any) -> Any:
        return record.extensions.get(self.name)

    def show(self, batch: Batch, record: Any) -> Any:
        return self.get(batch, record)

    def put(self, change: Change, new: Any, old: Any) -> None:
        change.extension_set(self.name, new)


class Vouched(Property):
    """A part of an entity's revision, which each federation approves."""

    # It may differ in another federation, or in a request that waits.
    hears_repeats = True

    def get(self, batch: Batch, record: Any) -> Any:
        return self.within(batch.revisions[record.pk].content)

    def within(self, content: Content) -> Any:
        part = getattr(content, self.key)
        return list(part) if isinstance(self.value, Many) else part or None

    def put(self, change: Change, new: Any, old: Any) -> None:
        change.parts[self.key] = new


class SamlMetadata(Vouched):
    """XML is a descriptor. Any other value is kept as sent, and is not published."""

    def get(self, batch: Batch, record: Any) -> Any:
        return super().get(batch, record) or record.extensions.get(self.name)

    def put(self, change: Change, new: Any, old: Any) -> None:
        kept = change.record.extensions.get(self.name) if change.record else None
        if kept is not None and new == kept:
            return  # An answer that is sent back publishes nothing.
        is_xml = isinstance(new, str) and new.lstrip("\ufeff \t\r\n").startswith("<")
        if is_xml or new is None:
            super().put(change, new, old)
        elif old != kept:
            raise BadInput("Give the EntityDescriptor as XML, or null to take it away.")
        if kept is not None or not (is_xml or new is None):
            change.extension_set(self.name, None if is_xml else new)


class Persons(Property):
    """The contacts in one role."""

    def __init__(self, name: str, role: str) -> None:
        super().__init__(name, Many(OBJECT), f"{role} contacts", about="Kept as sent.")
        self.role = role

    def get(self, batch: Batch, record: Any) -> list[Person]:
        return [each.person for each in batch.contacts[record.pk] if each.role == self.role]

    def put(self, change: Change, new: Any, old: Any) -> None:
        change.persons[self.role] = new


class Derived(Property):
    """Read-only. What a request sends for it is ignored, so that an answer can be sent back."""

    def __init__(self, name: str, value: Value, derive: Deriver, *, about: str) -> None:
        super().__init__(name, value, about=about)
        self.derive = derive

    def get(self, batch: Batch, record: Any) -> Any:
        return self.derive(batch, record)

    def put(self, change: Change, new: Any, old: Any) -> None:
        pass


class RegisteredBy(Property):
    def __init__(self) -> None:
        about = "This Registration Authority: its id, its IRI, the discovery URL or the issuer."
        value = Value(self._read, IRI.schema, IRI.accepts)
        super().__init__("registeredBy", value, required=True, about=about)

    def get(self, batch: Batch, record: Any) -> str:
        return authority_iri()

    def put(self, change: Change, new: Any, old: Any) -> None:
        """There is one authority, so there is nothing to store."""

    @staticmethod
    def _read(sent: Any) -> str:
        if not names_authority(reference_text(sent)):
            raise BadInput(f"Name this Registration Authority, {authority_iri()}.")
        return authority_iri()


class Link(Property):
    """The records at the other end of some relations. Shown as IRIs, and read as ids."""

    def __init__(
        self,
        name: str,
        *ends: End,
        shape: Callable[[Value], Value] | None = Many,
        derived: Deriver | None = None,
        once_derived: Callable[[Any], Collection[str]] | None = None,
        created_with: str = "",
        **options: Any,
    ) -> None:
        """`derived` adds read-only IRIs, and an old answer may hold the ids of `once_derived`.

        `created_with` names the link to the service that creates.
        """
        self.ends: Sequence[End] = ends
        self.models: list[Model] = [end.other for end in ends]
        self.can_wait = any(end.relation.can_wait for end in ends)
        self.derived, self.once_derived, self.created_with = derived, once_derived, created_with
        item = Value(partial(uid_read, models=self.models), IRI.schema, IRI.accepts)
        super().__init__(name, shape(item) if shape else item, **options)

    def get(self, batch: Batch, record: Any) -> Any:
        iris = [iri for end in self.ends for iri in batch.links(end)[record.pk]]
        iris += self.derived(batch, record) if self.derived else []
        return iris if isinstance(self.value, Many) else next(iter(iris), None)

    def put(self, change: Change, new: Any, old: Any) -> None:
        after, before = (dict.fromkeys(as_list(uids)) for uids in (new, old))
        ignored = self.once_derived(change.record) if self.once_derived and change.record else ()
        change.links[self] = (
            [uid for uid in after if uid not in before and uid not in ignored],
            [uid for uid in before if uid not in after],
        )


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]
