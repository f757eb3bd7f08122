"""How large a filter may be, and how much work it may cause."""

from typing import Any

from tenants.doors.errors import BadInput

MAX_CHARACTERS = 1000
MAX_EXPRESSIONS = 10
MAX_NESTING = 20
MAX_STEPS = 1_000_000
CHARACTERS_PER_STEP = 32


class InvalidFilter(BadInput):
    """A filter is malformed or exceeds a limit."""


class Budget:
    """The steps left to one request. Work is paid for before it is done."""

    def __init__(self) -> None:
        self._steps_left = MAX_STEPS

    def spend(self, steps: int = 1) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise InvalidFilter(f"The filter needs more than {MAX_STEPS:,} evaluation steps.")

    def spend_on_pair(self, left: Any, right: Any) -> None:
        """Pay for one operator, which reads any strings it is given from end to end."""
        self.spend(1 + (_length(left) + _length(right)) // CHARACTERS_PER_STEP)

    def spend_on_search(self, text: str, part: str) -> None:
        """Pay for the worst case, in which `part` nearly matches at every position."""
        self.spend(len(text) * len(part) // CHARACTERS_PER_STEP**2)

    def spend_on_whole(self, value: Any) -> None:
        """Pay for `value` at its size as JSON: a part it holds twice is paid for twice."""
        pending = [value]
        while pending:
            item = pending.pop()
            if isinstance(item, dict):
                self.spend(len(item) + sum(map(len, item)) // CHARACTERS_PER_STEP)
                pending += item.values()
            elif isinstance(item, list):
                self.spend(len(item))
                pending += item
            else:
                self.spend(_length(item) // CHARACTERS_PER_STEP)


def _length(value: Any) -> int:
    if isinstance(value, str):
        return len(value)
    # About its number of digits, which `str` refuses to work out for a huge integer.
    return value.bit_length() // 3 if isinstance(value, int) else 0
