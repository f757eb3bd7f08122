"""The syntax tree. Chains are flat, so that only brackets, which are limited, make it deep."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class Wildcard(Enum):
    ALL = "*"


@dataclass(frozen=True)
class Root:
    """`^`"""


@dataclass(frozen=True)
class Step:
    """`.name`, `.*` or a bare `.`; with two dots it `descends`."""

    descends: bool
    name: str | Wildcard | None


@dataclass(frozen=True)
class Predicate:
    """`{condition}`"""

    condition: Expression


@dataclass(frozen=True)
class Index:
    """`[position]`"""

    position: Expression


@dataclass(frozen=True)
class Slice:
    """`[start:stop]`"""

    start: Expression | None
    stop: Expression | None


@dataclass(frozen=True)
class Union:
    """`a | b`"""

    branches: tuple[Path, ...]


@dataclass(frozen=True)
class Path:
    """Each part turns the list selected so far into the next one."""

    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Constant:
    value: str | float | bool | None


@dataclass(frozen=True)
class Prefixed:
    """An operand after one or more of `!` and `-`."""

    operators: tuple[str, ...]
    operand: Expression


@dataclass(frozen=True)
class Chain:
    """Operands of one precedence, with an operator between each two."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


class Disjunction(Chain):
    """`a || b`"""


class Conjunction(Chain):
    """`a && b`"""


class Comparison(Chain):
    """`a === b`, `a < b`, `a ^= b` and the like."""


class Arithmetic(Chain):
    """`a + b`, `a * b` and the like."""


Part = Root | Step | Predicate | Index | Slice | Union
Expression = Path | Constant | Prefixed | Disjunction | Conjunction | Comparison | Arithmetic
