"""The types of value that a property can have: how each is read, shown and described.

They judge only the JSON's form. Lengths, URLs and keys are for the services to judge.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from federations.otto.references import reference_text
from tenants.doors.errors import BadInput
from tenants.web.openapi import STRING, Schema, array_of, object_of

_MONTH_FIRST = re.compile(r"([0-9]{1,2})/([0-9]{1,2})/([0-9]{4})")


@dataclass(frozen=True)
class Value:
    """A single value. Null and "" mean that there is none."""

    # From a value in a request to the JSON that answers show for it. Raises BadInput.
    item_read: Callable[[Any], Any]
    schema: Schema
    # What requests may send, where that is more than answers show.
    accepts: Schema = field(default_factory=dict)

    def read(self, sent: Any) -> Any:
        return None if sent is None or sent == "" else self.item_read(sent)

    def show(self, value: Any) -> Any:
        """None leaves the property out."""
        return None if value == "" else value

    @property
    def answer_schema(self) -> Schema:
        return self.schema

    @property
    def request_schema(self) -> Schema:
        return self.accepts or self.schema


class Many(Value):
    """Always an array in answers. A request may send one value for an array of one."""

    def __init__(self, item: Value) -> None:
        super().__init__(item.item_read, item.schema, item.accepts)

    def read(self, sent: Any) -> list[Any]:
        if sent is None or sent == "":
            return []
        return [self.item_read(item) for item in (sent if isinstance(sent, list) else [sent])]

    def show(self, value: Any) -> Any:
        return list(value)

    @property
    def answer_schema(self) -> Schema:
        return array_of(self.schema)

    @property
    def request_schema(self) -> Schema:
        item = super().request_schema
        return {"anyOf": [item, array_of(item)]}


class Some(Many):
    """Left out when there is none, shown bare when there is one, and else an array."""

    def show(self, value: Any) -> Any:
        return list(value) if len(value) > 1 else next(iter(value), None)

    @property
    def answer_schema(self) -> Schema:
        return {"anyOf": [self.schema, super().answer_schema]}


def moment_show(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _moment_read(sent: Any) -> str:
    try:
        if month_first := _MONTH_FIRST.fullmatch(sent):
            month, day, year = map(int, month_first.groups())
            return moment_show(datetime(year, month, day, tzinfo=UTC))
        moment = datetime.fromisoformat(sent)
        return moment_show(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    except (OverflowError, TypeError, ValueError):
        raise BadInput("Give a date as in ISO 8601, or as month/day/year.") from None


def _of_type(python_type: type, json_type: str, advice: str) -> Value:
    def item_read(sent: Any) -> Any:
        if not isinstance(sent, python_type):
            raise BadInput(advice)
        return sent

    return Value(item_read, {"type": json_type})


_WRAPPED = object_of({"@id": STRING})

TEXT = _of_type(str, "string", "Give a string.")
FLAG = _of_type(bool, "boolean", "Give true or false.")
OBJECT = _of_type(dict, "object", "Give a JSON object.")
IRI = Value(reference_text, STRING, {"anyOf": [STRING, _WRAPPED]})
MOMENT = Value(_moment_read, {"type": "string", "format": "date-time"}, STRING)
ANYTHING = Value(lambda sent: sent, {})
