"""A hosted configuration says only what federations have approved, so it needs no review."""

import time
from collections.abc import Sequence
from typing import Any

from entities.models import CachedConfiguration
from entities.openid.content import Metadata
from entities.openid.marks import mark_entry
from entities.openid.statements import STATEMENT_TYP, undated
from federations.marks.selectors import marks_held_by
from federations.models import HostedEntity, Registration
from tenants.doors.json_text import json_canonical
from tenants.doors.jws import own_claims
from tenants.doors.key_facts import key_fingerprint
from tenants.keys.signing import Signer, public_key_set


def hosted_configuration(entity_id: int, within: Registration | None = None) -> str | None:
    """None unless the entity is hosted, and a federation, or `within`, vouches for that key.

    The copy that the resolver has cached serves while it is true and young.
    """
    hosted = HostedEntity.objects.filter(entity=entity_id).select_related("entity").first()
    if hosted is None:
        return None
    jwks = public_key_set(hosted.key_ring_id)
    vouching = _vouching(hosted, key_fingerprint(jwks["keys"][0]))
    if not vouching or (within and within not in vouching):
        return None
    identifier, now = hosted.entity.identifier, int(time.time())
    lifetime = min(each.federation.lifetime_seconds for each in vouching)
    marks = [
        mark_entry(mark.type.identifier, mark.jwt)
        for each in vouching
        for mark in marks_held_by(each.federation, str(identifier))
    ]
    claims: dict[str, Any] = {
        "iss": identifier,
        "sub": identifier,
        "jwks": jwks,
        "authority_hints": [each.federation.identifier for each in vouching],
        "metadata": _agreed_metadata(vouching),
        **({"trust_marks": marks} if marks else {}),
    }
    if cached := CachedConfiguration.objects.filter(entity=entity_id).first():
        former = own_claims(cached.jwt.encode())
        is_young = lifetime * 0.6 < former["exp"] - now <= lifetime
        if is_young and json_canonical(undated(former)) == json_canonical(claims):
            return cached.jwt
    dates = {"iat": now, "exp": now + lifetime}
    return Signer(hosted.key_ring_id).sign(STATEMENT_TYP, claims | dates).decode()


def _vouching(hosted: HostedEntity, fingerprint: str) -> list[Registration]:
    entity = hosted.entity
    published = entity.registrations.filter(Registration.PUBLISHED, identifier=entity.identifier)
    rows = published.select_related("federation", "revision").order_by("pk")
    return [each for each in rows if fingerprint in each.approved.fingerprints]


def _agreed_metadata(registrations: Sequence[Registration]) -> Metadata:
    """What only one federation has approved is in its statement, and must not reach the others."""
    revisions = [each.approved for each in registrations]
    metadata = {}
    for entity_type in sorted(
        {name for each in revisions for name in (*each.entity_types, *each.metadata)}
    ):
        first, *others = (each.metadata.get(entity_type, {}) for each in revisions)
        metadata[entity_type] = {
            name: value
            for name, value in first.items()
            if all(json_canonical(other.get(name)) == json_canonical(value) for other in others)
        }
    return metadata
