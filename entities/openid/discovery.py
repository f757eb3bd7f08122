"""Finds the way from an entity up to an anchor by its `authority_hints` (§10.1)."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from entities.openid.chains import MAX_INTERMEDIATES
from entities.openid.validation import Statement
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext

MAX_HINTS = 10
MAX_CONFIGURATIONS = 30
MAX_SECONDS = 30


@dataclass(frozen=True)
class Discovery:
    # Fetches an entity's configuration, or raises BadInput.
    configuration_of: Callable[[str], Statement]
    clock: Callable[[], float] = time.monotonic

    def path_up(self, hints: Sequence[str], *, start: str, anchor: str) -> list[Statement]:
        """The configurations of the intermediates on the shortest way, lowest first.

        Raises BadInput with the first obstacle if there is none. Nothing is fetched twice.
        """
        deadline, seen = self.clock() + MAX_SECONDS, {start}
        obstacles: list[BadInput] = []
        queue: deque[tuple[Sequence[str], list[Statement]]] = deque([(hints, [])])
        while queue:
            hints, path = queue.popleft()
            if anchor in hints:
                return path
            for hint in hints[:MAX_HINTS]:
                if len(seen) > MAX_CONFIGURATIONS or self.clock() > deadline:
                    raise _gave_up()
                try:
                    _step_check(hint, start, path)
                    if hint not in seen:
                        seen.add(hint)
                        own = self.configuration_of(hint)
                        queue.append((own.claims.get("authority_hints", []), [*path, own]))
                except BadInput as obstacle:
                    obstacles.append(obstacle)
        message = gettext("No authority_hints lead from %(start)s to %(anchor)s.")
        message %= {"start": start, "anchor": anchor}
        if obstacles:
            raise BadInput(f"{message} {obstacles[0]}", code=obstacles[0].code)
        raise BadInput(message, code="authority_hint_missing")


def _step_check(hint: str, start: str, path: Sequence[Statement]) -> None:
    if hint == start or any(hint == each.subject for each in path):
        raise BadInput(gettext("They loop back to %(hint)s.") % {"hint": hint}, code="loop")
    if len(path) >= MAX_INTERMEDIATES:
        message = gettext("There are more than %(limit)s intermediates on the way.")
        raise BadInput(message % {"limit": MAX_INTERMEDIATES}, code="too_deep")


def _gave_up() -> BadInput:
    message = gettext("No way up was found within %(count)s configurations and %(time)s seconds.")
    return BadInput(message % {"count": MAX_CONFIGURATIONS, "time": MAX_SECONDS}, code="too_deep")
