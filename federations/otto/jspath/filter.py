"""A whole `filter` parameter, from its text to the response body."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from federations.otto.jspath import syntax
from federations.otto.jspath.answer import Keys, answer_build, answer_keys
from federations.otto.jspath.interpreter import Interpreter
from federations.otto.jspath.limits import Budget
from federations.otto.jspath.parser import paths_parse
from federations.otto.jspath.reach import properties_looked_inside


@dataclass(frozen=True)
class Filter:
    selections: tuple[tuple[Keys, syntax.Path], ...]
    # Those of these properties that are links must be expanded before the filter is applied.
    looks_inside: frozenset[str]

    def apply(self, document: Mapping[str, Any]) -> dict[str, Any]:
        """The response body. It shares values with `document`, which is left as it was."""
        root, budget = dict(document), Budget()
        interpreter = Interpreter(root, budget)
        answer = answer_build(
            (keys, interpreter.select(path, [root])) for keys, path in self.selections
        )
        # Selecting a large value many times is cheap. Serialising it that often is not.
        budget.spend_on_whole(answer)
        return answer


def filter_parse(parameter: str) -> Filter:
    paths = paths_parse(parameter)
    selections = tuple((answer_keys(path), path) for path in paths)
    # Keys that clash do so for every document, so refuse them before one is loaded.
    answer_build((keys, []) for keys, _ in selections)
    return Filter(selections, properties_looked_inside(paths))
