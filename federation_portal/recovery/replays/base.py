from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from django.apps import apps

from federation_portal.recovery.events import Event
from tenants.access.actors import Actor
from tenants.models import PublicRecord

RecordT = TypeVar("RecordT", bound=PublicRecord)


@dataclass
class Replayer:
    actor: Actor
    # For the operator, where a replay had to do something else than was done then.
    notes: list[str] = field(default_factory=list)

    def note(self, event: Event, text: str) -> None:
        self.notes.append(f"{event}. {text}")


# It does nothing about a record that the backup lacks, or that is withdrawn there already.
Replay = Callable[[Replayer, Sequence[Event]], None]


def one_by_one(replay: Callable[[Replayer, Event], None]) -> Replay:
    def replay_each(replayer: Replayer, events: Sequence[Event]) -> None:
        for event in events:
            replay(replayer, event)

    return replay_each


def find(model: type[RecordT], resource: str) -> RecordT | None:
    return model._default_manager.filter(uid__in=uids_in(model, [resource])).first()


def find_any(resource: str) -> Any:
    model = _models_by_kind().get(resource.partition(":")[0])
    return find(model, resource) if model else None


def uids_in(model: type[PublicRecord], resources: Iterable[str]) -> list[str]:
    parts = (resource.partition(":") for resource in resources)
    return [uid for kind, _, uid in parts if kind == model._meta.model_name]


@cache
def _models_by_kind() -> dict[str | None, type[PublicRecord]]:
    public = (model for model in apps.get_models() if issubclass(model, PublicRecord))
    return {model._meta.model_name: model for model in public}
