from collections.abc import Mapping, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext

from entities.models import CachedConfiguration, Entity
from entities.openid.content import Content
from entities.selectors import latest_revision
from federations.chains.rechecks import chains_recheck
from federations.locking import entities_locked
from federations.models import Federation, HostedEntity
from federations.selectors.access import Operator, change_require, entities_readable
from federations.services.entities import entity_amend, entity_create, revision_submit
from tenants.access.actors import Actor
from tenants.access.rules import Grants, grants_of
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.doors.key_facts import key_fingerprint
from tenants.keys.models import Algorithm, SigningKey
from tenants.keys.signing import key_generate, key_ring_create
from tenants.validation import CONFLICT


def hosted_readable(grants: Grants) -> QuerySet[HostedEntity]:
    return HostedEntity.objects.filter(entity__in=entities_readable(grants)).select_related(
        "entity"
    )


def hosted_key_generate() -> SigningKey:
    return key_generate(Algorithm.ES256)


@transaction.atomic
def hosted_entity_create(
    *,
    actor: Actor,
    federation: Federation,
    name: str,
    metadata: Mapping[str, Any],
    identifier: str = "",
    operator: Operator | None = None,
) -> HostedEntity:
    """Register an entity of the types in `metadata`, with a key of ours. It is reviewed as any."""
    if not metadata:
        raise ValidationError({"metadata": gettext("Give the metadata of at least one type.")})
    key, hosted = hosted_key_generate(), HostedEntity()
    parts = {
        "identifier": identifier or hosted.address,
        "jwks": {"keys": [key.public_jwk]},
        "metadata": metadata,
    }
    hosted.entity = entity_create(actor=actor, name=name, parts=parts, operator=operator)
    hostings_store(actor, [(hosted, key)])
    content = latest_revision(hosted.entity).content
    revision_submit(actor=actor, entity=hosted.entity, content=content, federations=[federation])
    return hosted


def hosting_start(*, actor: Actor, entity: Entity) -> HostedEntity:
    """Add a key of ours to a known entity. It is hosted wherever that key gets approved."""
    change_require(grants_of(actor), entity)
    key, hosted = hosted_key_generate(), HostedEntity(entity=entity)

    def with_key(content: Content) -> dict[str, Any]:
        keys = [*(content.jwks or {}).get("keys", ()), key.public_jwk]
        return {"identifier": content.identifier or hosted.address, "jwks": {"keys": keys}}

    with entities_locked([entity]):
        if HostedEntity.objects.filter(entity=entity).exists():
            raise ValidationError(gettext("This entity is hosted already."), code=CONFLICT)
        hostings_store(actor, [(hosted, key)])
        entity_amend(actor=actor, entity=entity, parts=with_key)
    return hosted


def hosting_stop(*, actor: Actor, hosted: HostedEntity) -> None:
    """Destroy our key at once, and take it out of the entity as any change of keys would."""
    entity = hosted.entity
    change_require(grants_of(actor), entity)
    with entities_locked([entity]) as (current,):
        ours = {
            key_fingerprint(key.public_jwk)
            for key in SigningKey.objects.filter(ring=hosted.key_ring_id)
        }

        def without_key(content: Content) -> dict[str, Any]:
            keys = (content.jwks or {}).get("keys", ())
            others = [key for key in keys if key_fingerprint(key) not in ours]
            return {"jwks": {"keys": others} if others else None}

        audit_record(actor=actor, action="entity.hosting_stopped", target=current)
        HostedEntity.objects.filter(pk=hosted.pk).delete()
        CachedConfiguration.objects.filter(entity=current).delete()
        chains_recheck([str(current.identifier)], refetch=True, forget=True)
        entity_amend(actor=actor, entity=current, parts=without_key)


def hostings_store(actor: Actor, hostings: Sequence[tuple[HostedEntity, SigningKey]]) -> None:
    """For a service that has checked the actor. Both of each pair are unsaved."""
    for hosted, key in hostings:
        hosted.key_ring = key_ring_create([key])
        hosted.save()
    audit_store(
        audit_entry(actor=actor, action="entity.hosting_started", target=hosted.entity, kid=key.kid)
        for hosted, key in hostings
    )
