"""What OTTO shows of a record without storing it."""

from typing import Any

from entities.models import Entity
from federations.models import Federation, Metadata, Registration
from federations.otto.batch import Batch
from federations.otto.references import collection_iri, iri_of
from federations.otto.values import Value

# The two categories that OTTO's OpenID vocabulary has for entities.
TYPES_BY_CATEGORY = {"OP": "openid_provider", "RP": "openid_relying_party"}

STANDING = Value(
    lambda sent: sent,
    {
        "type": "object",
        "required": ["federation", "status"],
        "properties": {
            "federation": {"type": "string"},
            "status": {"type": "string", "enum": Registration.Status.values},
            "revision": {"type": "integer", "description": "The approved revision."},
            "metadata": {"type": "string", "description": "Its statement's Metadata record."},
            "pendingReview": {"type": "string", "description": "The request that waits."},
        },
    },
)


def categories(batch: Batch, entity: Entity) -> list[str]:
    types = batch.revisions[entity.pk].entity_types
    return [category for category, name in TYPES_BY_CATEGORY.items() if name in types]


def revision_number(batch: Batch, entity: Entity) -> int:
    return batch.revisions[entity.pk].number


def configuration_metadata(batch: Batch, federation: Federation) -> list[str]:
    return [_metadata_iri(federation)]


def statement_metadata(batch: Batch, entity: Entity) -> list[str]:
    return [_metadata_iri(each) for each in batch.registrations[entity.pk] if each.is_published]


def statement_metadata_ids(entity: Entity) -> list[str]:
    return list(entity.registrations.values_list("uid", flat=True))


def standings(batch: Batch, entity: Entity) -> list[dict[str, Any]]:
    by_federation: dict[Federation, dict[str, Any]] = {}
    for registration in batch.registrations[entity.pk]:
        standing = by_federation[registration.federation] = {"status": registration.status}
        if registration.is_admitted:
            standing["revision"] = registration.approved.number
        if registration.is_published:
            standing["metadata"] = _metadata_iri(registration)
    for request in batch.open_requests[entity.pk]:
        standing = by_federation.setdefault(request.federation, {})
        if "revision" not in standing:
            standing["status"] = Registration.Status.PENDING.value
        standing["pendingReview"] = request.url
    return [{"federation": iri_of(each), **standing} for each, standing in by_federation.items()]


def _metadata_iri(publisher: Federation | Registration) -> str:
    return f"{collection_iri(Metadata)}/{publisher.uid}"
