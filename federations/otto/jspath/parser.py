"""Turns a `filter` parameter into syntax trees."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any, cast

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken, v_args

from federations.otto.jspath import syntax
from federations.otto.jspath.limits import (
    MAX_CHARACTERS,
    MAX_EXPRESSIONS,
    MAX_NESTING,
    InvalidFilter,
)

# Where a token could end a step or continue it, as in `. * 2`, the LALR parser continues it.
_GRAMMAR = r"""
    start: whole ("," whole)*
    whole: union
    union: _member ("|" _member)*
    _member: path | group
    group: "(" union ")" _test* -> path
    path: (root | step) (step | _test | "(" union ")")*
    root: "^"
    step: DOTS [name | string | wildcard]
    name: NAME
    wildcard: STAR
    string: STRING

    _test: predicate | index | slice
    predicate: "{" disjunction "}"
    index: "[" unary "]"
    slice: "[" unary ":" [unary] "]"
         | "[" ":" unary "]" -> slice_from_start

    ?disjunction: conjunction (OR conjunction)*
    ?conjunction: equality (AND equality)*
    ?equality: relation (EQUALITY relation)*
    ?relation: sum (RELATION sum)*
    ?sum: product ((PLUS | MINUS) product)*
    ?product: unary ((STAR | SLASH | PERCENT) unary)*
    ?unary: (NOT | MINUS)* operand
    ?operand: path
            | "(" disjunction ")"
            | string -> constant
            | NUMBER -> number
            | KEYWORD -> keyword

    EQUALITY.2: /[=!]==|[\^$*]==?|==?[\^$*]|[=!]=/
    NUMBER.2: /[0-9]*\.[0-9]+|[0-9]+/
    KEYWORD.2: /(true|false|null)(?![A-Za-z0-9_@$])/
    NAME: /[A-Za-z_@$][A-Za-z0-9_@$]*/
    STRING: /"([^"\\]|\\.)*"|'([^'\\]|\\.)*'/s
    DOTS: /\.\.?/
    RELATION: /[<>]=?/
    OR: "||"
    AND: "&&"
    NOT: "!"
    PLUS: "+"
    MINUS: "-"
    STAR: "*"
    SLASH: "/"
    PERCENT: "%"

    %ignore /\s+/
"""
_KEYWORDS = {"true": True, "false": False, "null": None}
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)


def paths_parse(parameter: str) -> tuple[syntax.Path, ...]:
    """One path for each of the parameter's comma-separated expressions."""
    if len(parameter) > MAX_CHARACTERS:
        raise InvalidFilter(f"The filter is longer than {MAX_CHARACTERS:,} characters.")
    try:
        paths = cast(tuple[syntax.Path, ...], _parser().parse(parameter))
    except UnexpectedInput as error:
        raise InvalidFilter(_syntax_error(parameter, error)) from None
    if len(paths) > MAX_EXPRESSIONS:
        raise InvalidFilter(f"The filter has more than {MAX_EXPRESSIONS} expressions.")
    _nesting_check(_parser().lex(parameter))
    return paths


@cache
def _parser() -> Lark:
    # Given here, the builder runs as the parser goes, and so without recursion.
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_TreeBuilder())


def _syntax_error(parameter: str, error: UnexpectedInput) -> str:
    position = error.pos_in_stream or 0
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return f"The filter ends too early, at position {len(parameter) + 1}."
    return f"The filter has an unexpected {parameter[position]!r} at position {position + 1}."


def _nesting_check(tokens: Iterable[Token]) -> None:
    depth = 0
    for token in tokens:
        if token in ("(", "[", "{"):
            depth += 1
        elif token in (")", "]", "}"):
            depth -= 1
        if depth > MAX_NESTING:
            raise InvalidFilter(f"The filter is nested more than {MAX_NESTING} levels deep.")


@v_args(inline=True)
class _TreeBuilder(Transformer[Token, tuple[syntax.Path, ...]]):
    """One method for each rule of the grammar."""

    def start(self, *paths: syntax.Path) -> tuple[syntax.Path, ...]:
        return paths

    def whole(self, union: syntax.Union) -> syntax.Path:
        return union.branches[0] if len(union.branches) == 1 else syntax.Path((union,))

    def union(self, *branches: syntax.Path) -> syntax.Union:
        return syntax.Union(branches)

    def path(self, *parts: syntax.Part) -> syntax.Path:
        return syntax.Path(parts)

    def root(self) -> syntax.Root:
        return syntax.Root()

    def step(self, dots: Token, name: str | syntax.Wildcard | None) -> syntax.Step:
        return syntax.Step(descends=dots == "..", name=name)

    def name(self, token: Token) -> str:
        return str(token)

    def wildcard(self, _star: Token) -> syntax.Wildcard:
        return syntax.Wildcard.ALL

    def string(self, token: Token) -> str:
        return _ESCAPE.sub(r"\1", token[1:-1])

    def predicate(self, condition: syntax.Expression) -> syntax.Predicate:
        return syntax.Predicate(condition)

    def index(self, position: syntax.Expression) -> syntax.Index:
        return syntax.Index(position)

    def slice(self, start: syntax.Expression, stop: syntax.Expression | None) -> syntax.Slice:
        return syntax.Slice(start, stop)

    def slice_from_start(self, stop: syntax.Expression) -> syntax.Slice:
        return syntax.Slice(None, stop)

    def disjunction(self, *chain: Any) -> syntax.Disjunction:
        return syntax.Disjunction(*_operands_and_operators(chain))

    def conjunction(self, *chain: Any) -> syntax.Conjunction:
        return syntax.Conjunction(*_operands_and_operators(chain))

    def equality(self, *chain: Any) -> syntax.Comparison:
        return syntax.Comparison(*_operands_and_operators(chain))

    def sum(self, *chain: Any) -> syntax.Arithmetic:
        return syntax.Arithmetic(*_operands_and_operators(chain))

    relation = equality
    product = sum

    def unary(self, *chain: Any) -> syntax.Prefixed:
        *operators, operand = chain
        return syntax.Prefixed(tuple(map(str, operators)), operand)

    def constant(self, text: str) -> syntax.Constant:
        return syntax.Constant(text)

    def number(self, token: Token) -> syntax.Constant:
        return syntax.Constant(float(token))

    def keyword(self, token: Token) -> syntax.Constant:
        return syntax.Constant(_KEYWORDS[token])


def _operands_and_operators(
    chain: tuple[Any, ...],
) -> tuple[tuple[syntax.Expression, ...], tuple[str, ...]]:
    return chain[::2], tuple(map(str, chain[1::2]))
