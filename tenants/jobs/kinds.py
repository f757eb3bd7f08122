"""The kinds of job. Each package registers its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tenants.access.actors import Actor
from tenants.jobs import PROMPT_QUEUE
from tenants.jobs.models import Job, JobPart


@dataclass(frozen=True)
class Advance:
    """What one step did. The job ends with the step that leaves no cursor."""

    done: int
    cursor: Any = None


# A step goes on from `job.cursor`. It may run twice, so it must be safe to repeat.
Step = Callable[[Actor, Job], Advance]
# Returns how much it did. It too must be safe to repeat.
PartStep = Callable[[Actor, JobPart], int]

steps: dict[str, Step] = {}
part_steps: dict[str, PartStep] = {}
_queues: dict[str, str] = {}


def job_kind_register(
    kind: str, step: Step, *, part_step: PartStep | None = None, queue: str = PROMPT_QUEUE
) -> None:
    steps[kind], _queues[kind] = step, queue
    if part_step:
        part_steps[kind] = part_step


def queue_of(kind: str) -> str:
    return _queues.get(kind, PROMPT_QUEUE)
