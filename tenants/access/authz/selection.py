"""The parameters `fields`, `extraFields` and `omitFields`."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from tenants.access.authz.problems import invalid
from tenants.access.authz.query import Query


@dataclass(frozen=True)
class Shape:
    """The fields of one type of object: all, the defaults, and those sent unless asked."""

    all: Collection[str]
    default: Collection[str]
    usual: Collection[str]


class Selection:
    def __init__(self, query: Query, main_type: str, shapes: Mapping[str, Shape]) -> None:
        self.warnings: list[str] = []
        self._chosen = {name: set(shape.usual) for name, shape in shapes.items()}
        self._shapes = shapes
        mentioned: set[str] = set()
        for parameter in ("fields", "extraFields", "omitFields"):
            for type_name, fields in self._read(query.text(parameter) or "", main_type).items():
                if type_name in mentioned:
                    raise invalid(f"{type_name} is in two of fields, extraFields and omitFields.")
                mentioned.add(type_name)
                usual = self._chosen[type_name]
                results = {
                    "fields": fields,
                    "extraFields": usual | fields,
                    "omitFields": usual - fields,
                }
                self._chosen[type_name] = results[parameter]

    def wants(self, type_name: str, field: str) -> bool:
        return field in self._chosen[type_name]

    def apply(self, type_name: str, values: Mapping[str, Any]) -> dict[str, Any]:
        chosen = self._chosen[type_name]
        return {
            name: value for name, value in values.items() if name in chosen and value is not None
        }

    def _read(self, text: str, main_type: str) -> dict[str, set[str]]:
        types = {name.lower(): name for name in self._shapes}
        named: dict[str, set[str]] = defaultdict(set)
        for word in filter(None, (word.strip(' "') for word in text.split(","))):
            qualifier, _, field = word.lower().rpartition(".")
            type_name = types.get(qualifier or main_type.lower())
            if word.lower() == "alleverywhere":
                for name, shape in self._shapes.items():
                    named[name].update(shape.all)
                continue
            found: Collection[str] = ()
            if type_name:
                shape = self._shapes[type_name]
                found = {"all": shape.all, "default": shape.default}.get(field) or [
                    name for name in shape.all if name.lower() == field
                ]
                named[type_name].update(found)
            if not found:
                self.warnings.append(f"Unknown field: {word}")
        return named
