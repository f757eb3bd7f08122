"""Shows records, and expands their links. It reads only the database, and fetches nothing."""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from django.core.exceptions import PermissionDenied
from rest_framework.exceptions import NotFound

from federations.otto.authority import authority_record
from federations.otto.batch import Batch
from federations.otto.kinds import KINDS, Kind
from federations.otto.properties import RegisteredBy
from federations.otto.references import UID, collection_iri, iri_split
from tenants.access.rules import Grants
from tenants.batches import batched
from tenants.doors.json_text import json_canonical

Document = dict[str, Any]

# As many as a page holds, so that every page takes the same number of queries.
BATCH_SIZE = 1000


def record_find(kind: Kind, uid: str) -> Any:
    if not UID.fullmatch(uid):
        raise NotFound(f"Invalid {kind.label} Id")
    record = kind.store.model.objects.filter(uid=uid).first()
    for found in [record] if record else kind.store.derived([uid]):
        return found
    raise NotFound(f"{kind.label} doesn't exist")


def read_require(grants: Grants, kind: Kind, record: Any) -> None:
    if record.pk and not kind.store.readable(grants).filter(pk=record.pk).exists():
        raise PermissionDenied(f"You may not read this {kind.label.lower()}.")


def records_show(grants: Grants, kind: Kind, records: Sequence[Any]) -> list[Document]:
    batch, collection = Batch(grants, records), collection_iri(kind.model)
    own_names = {"@context", "@id", *kind.by_name, *kind.aliases}
    documents = []
    for record in records:
        shown = ((each.name, each.show(batch, record)) for each in kind.properties)
        documents.append(
            {
                "@context": kind.context,
                "@id": f"{collection}/{record.uid}",
                **{name: value for name, value in shown if value is not None},
                **{
                    name: value
                    for name, value in record.extensions.items()
                    if name not in own_names
                },
            }
        )
    return documents


def etag_of(document: Document) -> str:
    return f'"{hashlib.sha256(json_canonical(document).encode()).hexdigest()[:32]}"'


def links_expand(
    grants: Grants, kind: Kind, document: Document, names: Collection[str]
) -> Document:
    """An array becomes an iterator, so that a large one never has to be in memory at once."""
    expanded = dict(document)
    for name in document.keys() & set(names):
        if isinstance(kind.by_name[name], RegisteredBy):
            expanded[name] = authority_record()
        elif isinstance(document[name], list):
            expanded[name] = iris_expand(grants, document[name])
        else:
            (expanded[name],) = iris_expand(grants, [document[name]])
    return expanded


def iris_expand(grants: Grants, iris: Sequence[str]) -> Iterator[Document | str]:
    """Each record as its own GET shows it. One that the caller may not read stays an IRI."""
    for batch in batched(iris, BATCH_SIZE):
        named = [iri_split(iri) for iri in batch]
        shown: dict[str, Document] = {}
        for model in {model for model, _ in named}:
            kind, uids = KINDS[model], [uid for each, uid in named if each is model]
            records = [*kind.store.readable(grants).filter(uid__in=uids), *kind.store.derived(uids)]
            shown |= {each["@id"]: each for each in records_show(grants, kind, records)}
        yield from (shown.get(iri, iri) for iri in batch)
