"""Applies operations to a record's JSON. Values are rebuilt, never changed in place."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Protocol

from federations.otto.patch.operations import Operation, errors_numbered
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical

# A value written into every item could otherwise make a small request a huge record.
MAX_REPEATED_CHARACTERS = 100_000


class Shape(Protocol):
    """What a patch needs to know about a type of record."""

    def is_many(self, attribute: str) -> bool | None:
        """None for an unknown property, which is multi-valued if it holds a list."""

    def item_read(self, attribute: str, item: Any) -> Any:
        """An item of a known attribute, as the document would hold it. May raise BadInput."""


def patch_apply(
    operations: Iterable[Operation], document: Mapping[str, Any], shape: Shape
) -> dict[str, Any]:
    """The final value of each attribute that an operation names, for the caller to validate."""
    changes: dict[str, Any] = {}
    for operation in operations:
        attribute = operation.attribute
        current = changes.get(attribute, document.get(attribute))
        with errors_numbered(operation.number):
            changes[attribute] = _Change(operation, shape).applied_to(current)
    return changes


class _Change:
    """One operation on one attribute."""

    def __init__(self, operation: Operation, shape: Shape) -> None:
        self._operation = operation
        self._shape = shape
        self._is_many = shape.is_many(operation.attribute)
        self._label = repr(operation.attribute[:40])

    def applied_to(self, current: Any) -> Any:
        operation = self._operation
        if self._is_many:
            return self._on_list(current or [])
        if current is None and operation.op == "remove":
            return None
        if self._is_many is None:
            if isinstance(current, list):
                return self._on_list(current)
            if current is None and operation.selector:
                return self._on_list([])
        return self._on_single(current)

    def _on_single(self, current: Any) -> Any:
        operation = self._operation
        if operation.selector:
            raise BadInput(f"{self._label} is not an array, so it has no items to select.")
        if operation.sub_attribute:
            return self._with_sub_attribute({} if current is None else current)
        if operation.item:
            is_named = _identity(current) == _identity(self._item_read(operation.item))
            return None if is_named else current
        if operation.op == "remove":
            return None
        if isinstance(current, dict) and isinstance(operation.value, dict):
            return current | operation.value
        return operation.value

    def _on_list(self, items: list[Any]) -> list[Any] | None:
        operation = self._operation
        if operation.selector or operation.sub_attribute:
            return self._on_selected(items)
        if operation.item:
            unwanted = _identity(self._item_read(operation.item))
            return [item for item in items if _identity(item) != unwanted]
        if operation.op == "remove":
            return []
        if operation.op == "add":
            return _extended(items, self._items_given())
        # As in a PUT, null takes an unknown property away altogether.
        if operation.value is None and self._is_many is None:
            return None
        return self._items_given()

    def _on_selected(self, items: list[Any]) -> list[Any]:
        operation = self._operation
        selected = self._positions_selected(items)
        if operation.op != "remove":
            if not selected and (operation.op == "replace" or operation.sub_attribute):
                raise BadInput(f"No item of {self._label} matches the path.")
            if len(json_canonical(operation.value)) * (len(selected) - 1) > MAX_REPEATED_CHARACTERS:
                raise BadInput(f"The value is too large to repeat in {len(selected):,} items.")
        if operation.sub_attribute:
            return [
                self._with_sub_attribute(item) if position in selected else item
                for position, item in enumerate(items)
            ]
        if operation.op == "remove":
            return [item for position, item in enumerate(items) if position not in selected]
        given = self._items_given()
        if len(given) != 1:
            raise BadInput("With a selector, the value must be exactly one item.")
        if not selected:
            return _extended(items, given)
        return [given[0] if position in selected else item for position, item in enumerate(items)]

    def _positions_selected(self, items: list[Any]) -> set[int]:
        selector = self._operation.selector
        if selector is None:
            return set(range(len(items)))
        if all(isinstance(item, dict) for item in items):
            wanted, values = selector.text, [item.get(selector.key) for item in items]
        elif selector.key == "value":
            # Section 3.4.3: a plain item is its own "value".
            wanted, values = self._item_read(selector.text), items
        else:
            raise BadInput(f'Items of {self._label} are not objects: select them by "value".')
        return {position for position, value in enumerate(values) if value == wanted}

    def _with_sub_attribute(self, target: Any) -> dict[Any, Any]:
        operation = self._operation
        if not isinstance(target, dict):
            raise BadInput(f"{self._label} holds a value that is not an object.")
        if operation.op == "remove":
            return {name: kept for name, kept in target.items() if name != operation.sub_attribute}
        value, present = operation.value, target.get(operation.sub_attribute)
        if operation.op == "add" and isinstance(present, list):
            # Such as jwks.keys, where adding a key must keep the one in use.
            value = _extended(present, value if isinstance(value, list) else [value])
        return target | {operation.sub_attribute: value}

    def _items_given(self) -> list[Any]:
        value = self._operation.value
        if value is None or (value == "" and self._is_many):
            return []
        return [self._item_read(item) for item in (value if isinstance(value, list) else [value])]

    def _item_read(self, item: Any) -> Any:
        if self._is_many is None:
            return item
        return self._shape.item_read(self._operation.attribute, item)


def _extended(items: list[Any], additions: list[Any]) -> list[Any]:
    """`items`, then each addition that is not yet among them."""
    new = {_identity(addition): addition for addition in additions}
    present = new.keys() & map(_identity, items)
    return items + [addition for identity, addition in new.items() if identity not in present]


def _identity(item: Any) -> Hashable:
    """Equal for equal JSON. Strings stand for themselves, since long lists are lists of ids."""
    return item if isinstance(item, str) else (json_canonical(item),)
