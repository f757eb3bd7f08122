"""How OTTO names a record: by an IRI when it answers, and in several ways when it is asked."""

import re
from collections.abc import Collection
from typing import Any

from entities.models import Entity
from federations.models import Federation, Metadata, Schema
from participants.models import Participant
from tenants.doors.errors import BadInput
from tenants.models import PublicRecord, current_tenant

VOCABULARY = "https://rawgit.com/KantaraInitiative/wg-otto/master/html/otto-vocab-1.0.html"

Model = type[PublicRecord]

PATHS: dict[Model, str] = {
    Federation: "federations",
    Participant: "participant",
    Entity: "entity",
    Metadata: "metadata",
    Schema: "schema",
}
UID = re.compile(r"[0-9a-f]{24}")

# The document spells this path both ways.
_MODELS = {path: model for model, path in PATHS.items()} | {"federation": Federation}


def collection_iri(model: Model) -> str:
    return current_tenant().url(f"/otto/{PATHS[model]}")


def iri_of(record: PublicRecord) -> str:
    return f"{collection_iri(type(record))}/{record.uid}"


def iri_split(iri: str) -> tuple[Model, str]:
    """The type and id in an IRI that we made."""
    *_, path, uid = iri.rsplit("/", 2)
    return _MODELS[path], uid


def reference_text(reference: Any) -> str:
    """The string in a reference, which may be wrapped as {"@id": ...}."""
    text = reference.get("@id") if isinstance(reference, dict) else reference
    if not isinstance(text, str):
        raise BadInput('Give a string, or an object with "@id".')
    return text


def uid_read(reference: Any, models: Collection[Model]) -> str:
    """The id in a reference to a record of one of these types. It is not looked up."""
    text = reference_text(reference)
    collection, _, uid = text.removesuffix("/").rpartition("/")
    root, _, path = collection.rpartition("/")
    is_ours = text == uid or (root == current_tenant().url("/otto") and _MODELS.get(path) in models)
    if not (is_ours and UID.fullmatch(uid)):
        types = " or ".join(model.__name__ for model in models)
        raise BadInput(f"Give the id or IRI of a {types} of this Registration Authority.")
    return uid
