"""Reads a POST, PUT or PATCH body as a Change, with all that is wrong with it at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError

from entities.openid.content import Content
from federations.otto.kinds import Kind
from federations.otto.patch import Operation, patch_apply
from federations.otto.properties import Change, Derived, Link, Property, Vouched, as_list
from federations.otto.reading import Document
from federations.otto.values import Many
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical

# An answer's own, which a client may send back.
_IGNORED = ("@context", "@id")


def change_read(kind: Kind, body: Any, record: Any = None, shown: Document | None = None) -> Change:
    """Only what differs from `shown` is a change, so sending an answer back needs no rights."""
    if not isinstance(body, dict):
        raise ValidationError("The body must be a JSON object.")
    sent = {kind.aliases.get(name, name): body[name] for name in body if name not in _IGNORED}
    if both := [alias for alias, name in kind.aliases.items() if {alias, name} <= body.keys()]:
        raise ValidationError(f"{both[0]} is another name for {kind.aliases[both[0]]}. Send one.")
    if record is None:
        sent = {each.name: None for each in kind.properties if each.required} | sent
    change, problems = Change(record, replaces_links=record is not None), []
    # An answer that is sent back means no more than the values that differ.
    is_answer = "@id" in body
    for name, value in sent.items():
        try:
            if name in kind.by_name:
                old = (shown or {}).get(name)
                _property_put(change, kind.by_name[name], value, old, is_answer=is_answer)
            else:
                change.extension_set(name, value)
        except BadInput as error:
            problems.append(f"{name}: {error}")
    if problems:
        raise ValidationError(problems)
    return change


def patch_change(
    kind: Kind, operations: Sequence[Operation], record: Any, shown: Document
) -> Change:
    operations = [
        replace(each, attribute=kind.aliases.get(each.attribute, each.attribute))
        for each in operations
    ]
    for operation in operations:
        if isinstance(kind.by_name.get(operation.attribute), Derived):
            raise BadInput(f"{operation.attribute}: This is read-only.")
    # A descriptor is only ever replaced whole, so it does not depend on what it is laid over.
    vouched = [each for each in operations if type(kind.by_name.get(each.attribute)) is Vouched]
    operations = [each for each in operations if each not in vouched]
    named = {operation.attribute for operation in operations}
    document = {
        name: kind.by_name[name].value.read(shown.get(name))
        if name in kind.by_name
        else shown.get(name)
        for name in named
    }
    shape = _Shape(kind)
    body = patch_apply(operations, document, shape)
    change = change_read(kind, body, record, shown)
    change.replaces_links = any(
        each.op == "replace" and isinstance(kind.by_name.get(each.attribute), Link)
        for each in operations
    )
    change.parts_over = partial(_parts_patched, kind, vouched, change) if vouched else None

    # A link that waits for review is not shown, yet removing it by its id takes it back.
    for operation in operations:
        link = kind.by_name.get(operation.attribute)
        if isinstance(link, Link) and link.can_wait and operation.item:
            uid = link.value.item_read(operation.item)
            if uid not in as_list(document[link.name]) + as_list(body.get(link.name)):
                change.links.setdefault(link, ([], []))[1].append(uid)
    return change


def _parts_patched(
    kind: Kind, operations: Sequence[Operation], change: Change, basis: Content
) -> dict[str, Any]:
    document = {
        each.name: each.within(basis) for each in kind.properties if isinstance(each, Vouched)
    }
    patched = patch_apply(operations, document, _Shape(kind))
    return change.parts | change_read(kind, patched, change.record).parts


def _property_put(
    change: Change, known: Property, sent: Any, shown: Any, *, is_answer: bool
) -> None:
    new, old = known.value.read(sent), known.value.read(shown)
    is_repeat = json_canonical(new) == json_canonical(old)
    # A federation that was made elsewhere has no sponsor, and may be sent back as it is.
    if known.required and new in (None, []) and not (is_repeat and change.record):
        raise BadInput("This property is required.")
    if not is_repeat or (known.hears_repeats and change.record and not is_answer):
        known.put(change, new, old)


@dataclass(frozen=True)
class _Shape:
    kind: Kind

    def is_many(self, attribute: str) -> bool | None:
        known = self.kind.by_name.get(attribute)
        return isinstance(known.value, Many) if known and known.value.schema else None

    def item_read(self, attribute: str, item: Any) -> Any:
        known = self.kind.by_name.get(attribute)
        return known.value.item_read(item) if known else item
