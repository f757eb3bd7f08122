"""Evaluates syntax trees over one document."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, assert_never

from federations.otto.jspath import syntax
from federations.otto.jspath.conversions import Missing, as_boolean, as_number
from federations.otto.jspath.limits import Budget
from federations.otto.jspath.operators import calculate, compare


class Interpreter:
    """Throughout, `items` is the list that a path starts from. No list is changed once made."""

    def __init__(self, document: dict[str, Any], budget: Budget) -> None:
        self._document = document
        self._budget = budget

    def select(self, path: syntax.Path, items: list[Any]) -> list[Any]:
        self._budget.spend(len(path.parts))
        for part in path.parts:
            items = self._part(part, items)
        return items

    def _part(self, part: syntax.Part, items: list[Any]) -> list[Any]:
        match part:
            case syntax.Step():
                return self._step(part, items)
            case syntax.Root():
                return [self._document]
            case syntax.Predicate():
                return [item for item in items if self._is_true(part.condition, [item])]
            case syntax.Index():
                return self._index(part, items)
            case syntax.Slice():
                return self._slice(part, items)
            case syntax.Union():
                return self._spliced(self.select(branch, items) for branch in part.branches)
        assert_never(part)

    def _step(self, step: syntax.Step, items: list[Any]) -> list[Any]:
        if step.descends:
            items = list(self._descendants(items))
        if step.name is None:
            return items
        self._budget.spend(len(items))
        if step.name is syntax.Wildcard.ALL:
            return self._spliced(_all_values(items))
        return self._spliced(
            item[step.name] for item in items if isinstance(item, dict) and step.name in item
        )

    def _descendants(self, items: list[Any]) -> Iterator[Any]:
        """Everything but arrays, parents first."""
        pending = [items]
        while pending:
            item: Any = pending.pop()
            if not isinstance(item, list):
                yield item
            if isinstance(item, dict | list):
                self._budget.spend(len(item))
                pending += reversed(item.values() if isinstance(item, dict) else item)

    def _spliced(self, values: Iterable[Any]) -> list[Any]:
        items: list[Any] = []
        for value in values:
            addition = value if isinstance(value, list) else [value]
            self._budget.spend(len(addition) or 1)
            items += addition
        return items

    def _index(self, index: syntax.Index, items: list[Any]) -> list[Any]:
        position = self._number(self._first(index.position, items))
        if not position.is_integer() or not -len(items) <= position < len(items):
            return []
        item = items[int(position)]
        return [] if item is None else [item]

    def _slice(self, bounds: syntax.Slice, items: list[Any]) -> list[Any]:
        positions = slice(self._bound(bounds.start, items), self._bound(bounds.stop, items))
        self._budget.spend(len(range(len(items))[positions]))
        return items[positions]

    def _bound(self, bound: syntax.Expression | None, items: list[Any]) -> int | None:
        if bound is None:
            return None
        position = self._number(self._first(bound, items))
        return 0 if math.isnan(position) else int(max(-len(items), min(position, len(items))))

    def _number(self, value: Any) -> float:
        self._budget.spend_on_pair(value, None)
        return as_number(value)

    def _is_true(self, expression: syntax.Expression, items: list[Any]) -> bool:
        values = self._values(expression, items)
        # A path is true when it yields anything, even false.
        return bool(values) if isinstance(expression, syntax.Path) else as_boolean(values[0])

    def _first(self, expression: syntax.Expression, items: list[Any]) -> Any:
        values = self._values(expression, items)
        return values[0] if values else Missing.UNDEFINED

    def _values(self, expression: syntax.Expression, items: list[Any]) -> list[Any]:
        """What a path yields, or the one value of any other expression."""
        if isinstance(expression, syntax.Path):
            return self.select(expression, items)
        self._budget.spend()
        match expression:
            case syntax.Constant():
                return [expression.value]
            case syntax.Comparison():
                return self._comparison(expression, items)
            case syntax.Conjunction():
                return [all(self._is_true(operand, items) for operand in expression.operands)]
            case syntax.Disjunction():
                return [any(self._is_true(operand, items) for operand in expression.operands)]
            case syntax.Prefixed():
                return [self._prefixed(expression, items)]
            case syntax.Arithmetic():
                return [self._arithmetic(expression, items)]
        assert_never(expression)

    def _prefixed(self, prefixed: syntax.Prefixed, items: list[Any]) -> Any:
        self._budget.spend(len(prefixed.operators))
        read = self._is_true if prefixed.operators[-1] == "!" else self._first
        value = read(prefixed.operand, items)
        for symbol in reversed(prefixed.operators):
            value = not as_boolean(value) if symbol == "!" else -self._number(value)
        return value

    def _comparison(self, chain: syntax.Comparison, items: list[Any]) -> list[Any]:
        """Unlike JavaScript, JSPath groups comparisons from the right."""
        *operands, last = chain.operands
        rights = self._values(last, items)
        for operand, symbol in zip(reversed(operands), reversed(chain.operators), strict=True):
            rights = [self._any_pair(symbol, self._values(operand, items), rights)]
        return rights

    def _any_pair(self, symbol: str, lefts: list[Any], rights: list[Any]) -> bool:
        return bool(rights) and any(
            compare(symbol, left, right, self._budget) for left in lefts for right in rights
        )

    def _arithmetic(self, chain: syntax.Arithmetic, items: list[Any]) -> Any:
        first, *operands = chain.operands
        value = self._first(first, items)
        for symbol, operand in zip(chain.operators, operands, strict=True):
            value = calculate(symbol, value, self._first(operand, items), self._budget)
        return value


def _all_values(items: list[Any]) -> Iterator[Any]:
    for item in items:
        if isinstance(item, dict):
            yield from item.values()
        elif isinstance(item, list):
            yield item
