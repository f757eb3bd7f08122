"""Finds, without a document, the top-level properties whose items a filter reads into."""

from collections.abc import Iterable

from federations.otto.jspath import syntax

# Where a list's items can come from: a top-level property by its name, or the document itself.
_Origins = frozenset[str | syntax.Root]
_DOCUMENT: _Origins = frozenset({syntax.Root()})


def properties_looked_inside(paths: Iterable[syntax.Path]) -> frozenset[str]:
    tracer = _Tracer()
    for path in paths:
        tracer.path(path, _DOCUMENT)
    return frozenset(tracer.looked_inside)


class _Tracer:
    """Walks a tree as the interpreter would, with origins in place of items."""

    def __init__(self) -> None:
        self.looked_inside: set[str] = set()

    def path(self, path: syntax.Path, origins: _Origins) -> _Origins:
        for part in path.parts:
            match part:
                case syntax.Root():
                    origins = _DOCUMENT
                case syntax.Step():
                    origins = self._step(part, origins)
                case syntax.Union(branches):
                    origins = frozenset().union(*(self.path(each, origins) for each in branches))
                case syntax.Predicate(expression) | syntax.Index(expression):
                    self._expression(expression, origins)
                case syntax.Slice(start, stop):
                    self._expression(start, origins)
                    self._expression(stop, origins)
        return origins

    def _step(self, step: syntax.Step, origins: _Origins) -> _Origins:
        if step.descends or step.name is not None:
            self.looked_inside.update(origin for origin in origins if isinstance(origin, str))
        if step.name is None:
            return origins
        if isinstance(step.name, str) and syntax.Root() in origins:
            return frozenset({step.name})
        return frozenset()

    def _expression(self, expression: syntax.Expression | None, origins: _Origins) -> None:
        match expression:
            case syntax.Path():
                self.path(expression, origins)
            case syntax.Prefixed():
                self._expression(expression.operand, origins)
            case syntax.Chain():
                for operand in expression.operands:
                    self._expression(operand, origins)
