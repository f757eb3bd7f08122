"""JSON Schemas for OTTO's bodies, made from the description of its types."""

from collections.abc import Callable

from federations.otto.kinds import KINDS, Kind
from federations.otto.properties import Derived, Link, Property, RegisteredBy
from federations.otto.references import PATHS
from federations.otto.values import Value
from tenants.web.openapi import STRING, Schema, array_of, object_of

STRINGS = array_of(STRING)


def ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/Otto{name}"}


def _record(kind: Kind) -> Schema:
    def shown(known: Property) -> Schema:
        names = ["Authority"] if isinstance(known, RegisteredBy) else []
        names += [model.__name__ for model in known.models] if isinstance(known, Link) else []
        value = known.value
        if names:
            item = Value(value.item_read, {"anyOf": [STRING, *map(ref, names)]})
            value = item if type(value) is Value else type(value)(item)  # type: ignore[call-arg,arg-type]
        return _about(known, value.answer_schema)

    return object_of(
        {"@context": STRING, "@id": STRING} | _each(kind, shown, lambda each: each.required),
        _each(kind, shown, lambda each: not each.required),
    ) | {"additionalProperties": True}


def _request(kind: Kind, *, is_new: bool) -> Schema:
    def sent(known: Property) -> Schema:
        schema = known.value.request_schema
        if not known.required and schema:
            schema = {"anyOf": [schema, {"type": "string", "enum": ["", None], "nullable": True}]}
        return _about(known, schema)

    writable = _each(kind, sent, lambda each: not isinstance(each, Derived))
    required = {name: writable[name] for name in writable if kind.by_name[name].required and is_new}
    return object_of(required, writable) | {"additionalProperties": True}


def _list(kind: Kind) -> Schema:
    items = {"type": "array", "items": {"anyOf": [STRING, ref(kind.label)]}}
    counts = {name: {"type": "integer"} for name in ("totalResults", "itemsPerPage", "startIndex")}
    return object_of({kind.path: items, **counts}, {"@context": STRING})


def _each(
    kind: Kind, describe: Callable[[Property], Schema], is_wanted: Callable[[Property], bool]
) -> Schema:
    return {each.name: describe(each) for each in kind.properties if is_wanted(each)}


def _about(known: Property, schema: Schema) -> Schema:
    return schema | ({"description": known.about} if known.about else {})


def components() -> dict[str, Schema]:
    waiting = {
        "pendingReview": STRING | {"description": "The URL to poll, if a change waits."},
        "changeRequests": STRINGS | {"description": "The URLs of all requests that wait."},
    }
    operation = object_of(
        {"op": {"type": "string", "enum": ["add", "replace", "remove"]}},
        {"path": STRING, "value": {}},
    )
    operations = {"type": "array", "items": ref("PatchOperation")}
    endpoints = [f"{model._meta.model_name}_endpoint" for model in PATHS]
    texts = dict.fromkeys(["@context", "@id", "name", "url", "description", *endpoints], STRING)
    schemas = {
        "Authority": object_of(texts | {"registers": STRINGS}),
        "Created": object_of({"@id": STRING}, {"entity": STRING, **waiting}),
        "Error": object_of({"error": STRINGS | {"minItems": 1}}, {"detail": STRING}),
        "Filtered": {
            "type": "object",
            "description": "With `filter`: each expression's matches, under its step names.",
            "additionalProperties": {"anyOf": [{"type": "array", "items": {}}, ref("Filtered")]},
        },
        "PatchOperation": operation,
        "Patch": {"anyOf": [ref("PatchOperation"), operations, object_of({"op": operations})]},
    }
    for kind in KINDS.values():
        schemas |= {
            kind.label: _record(kind),
            f"{kind.label}List": _list(kind),
            f"New{kind.label}": _request(kind, is_new=True),
            f"{kind.label}Change": _request(kind, is_new=False),
        }
    return {f"Otto{name}": schema for name, schema in schemas.items()}
