"""Reads the operations in a PATCH body."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read

MAX_OPERATIONS = 100

_NAME = r"""[^\s./\[\]"]+"""
_ITEM_PATH = re.compile(rf"/(?P<attribute>{_NAME})/(?P<item>\S+)")
_ATTRIBUTE_PATH = re.compile(
    rf"(?P<attribute>{_NAME})"
    rf'(\[ *(?P<key>{_NAME}) +eq +(?P<text>"([^"\\]|\\.)*+") *\])?'
    rf"(\.(?P<sub_attribute>{_NAME}))?"
)

Op = Literal["add", "replace", "remove"]


@dataclass(frozen=True)
class Selector:
    """`[key eq "text"]`"""

    key: str
    text: str


@dataclass(frozen=True)
class Operation:
    """A change to `attribute[selector].sub_attribute`, or the removal of `/attribute/item`."""

    number: int
    op: Op
    attribute: str
    selector: Selector | None = None
    sub_attribute: str | None = None
    item: str | None = None
    value: Any = None


def operations_read(body: Any) -> list[Operation]:
    """An operation without a path becomes one for each member of its value, under one number."""
    operations = []
    for number, entry in enumerate(_entries(body), start=1):
        with errors_numbered(number):
            operations += _entry_read(number, entry)
    return operations


@contextmanager
def errors_numbered(number: int) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise BadInput(f"Operation {number}: {error}", code=error.code) from None


def _entries(body: Any) -> list[Any]:
    """Section 3.4 asks for `{"op": [...]}`, while its examples send the other two forms."""
    match body:
        case list(entries) | {"op": list(entries)}:
            if not 1 <= len(entries) <= MAX_OPERATIONS:
                raise BadInput(f"A patch must have 1 to {MAX_OPERATIONS} operations.")
            return entries
        case dict():
            return [body]
    raise BadInput("A patch must be an operation or an array of operations.")


def _entry_read(number: int, entry: Any) -> list[Operation]:
    if not isinstance(entry, dict):
        raise BadInput("It must be an object.")
    op: Any = entry.get("op")
    path, value = entry.get("path"), entry.get("value")
    if op not in ("add", "replace", "remove"):
        raise BadInput('"op" must be "add", "replace" or "remove".')
    if op == "remove":
        if path is None:
            raise BadInput('"remove" needs a "path".')
        # Ignoring it would remove every item, where the sender meant only those it lists.
        if value is not None:
            raise BadInput('"remove" takes no "value". To remove one item, use /attribute/id.')
    elif "value" not in entry:
        raise BadInput(f'"{op}" needs a "value".')
    if path is not None:
        return [_operation_at(path, number, op, value)]
    if not isinstance(value, dict) or not value:
        raise BadInput('Without a "path", "value" must be an object with one or more attributes.')
    return [Operation(number, op, name, value=member) for name, member in value.items()]


def _operation_at(path: Any, number: int, op: Op, value: Any) -> Operation:
    if not isinstance(path, str):
        raise BadInput('"path" must be a string.')
    if parts := _ITEM_PATH.fullmatch(path):
        if op != "remove":
            raise BadInput('Only "remove" takes a path of the form /attribute/id.')
        return Operation(number, op, parts["attribute"], item=parts["item"])
    if parts := _ATTRIBUTE_PATH.fullmatch(path):
        selector = Selector(parts["key"], json_read(parts["text"])) if parts["key"] else None
        sub_attribute = parts["sub_attribute"]
        return Operation(number, op, parts["attribute"], selector, sub_attribute, value=value)
    raise BadInput(
        '"path" must be attribute or attribute[key eq "text"], either with an optional .sub,'
        " or /attribute/id."
    )
