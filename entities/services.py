"""Stores entities and revisions. Who may, and what gets published, is decided in `federations`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext

from entities.models import CachedConfiguration, Entity, Revision
from entities.openid.configuration import Configuration
from entities.openid.content import Content
from entities.selectors import latest_revision
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.audit.models import AuditEntry
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.concurrency import Stale
from tenants.inserts import record_new, records_insert
from tenants.validation import (
    CONFLICT,
    blaming,
    editable_fields,
    fields_assign,
    name_check,
    saving_with_unique_name,
    without_values,
)

DETAIL_FIELDS = editable_fields(Entity, without=("identifier",))


@dataclass(frozen=True)
class EntityChange:
    """The state to give an entity as it was read, or an unsaved one."""

    entity: Entity
    latest: Revision | None
    name: str
    participant: Participant | None
    content: Content
    is_unreviewed: bool = False

    @property
    def revised_parts(self) -> list[str]:
        before = self.latest.content if self.latest else Content("")
        return self.content.differences(before)

    @property
    def changed_fields(self) -> dict[str, dict[str, str]]:
        pairs = {
            "name": (self.entity.name, self.name),
            "organisation": (self.entity.participant, self.participant),
        }
        return {
            field: {"old": str(old or ""), "new": str(new or "")}
            for field, (old, new) in pairs.items()
            if old != new
        }


def entities_store(*, actor: Actor, changes: Sequence[EntityChange]) -> list[Revision]:
    """Write the changes in the caller's transaction, and return each entity's latest revision.

    Raises Stale if an entity has changed since it was read.
    """
    new_entities: list[Entity] = []
    new_revisions: list[Revision] = []
    latest: list[Revision] = []
    entries: list[AuditEntry] = []
    highest = _highest_numbers(
        [each.entity for each in changes if each.latest and each.revised_parts]
    )
    now = timezone.now()
    for change in changes:
        entity, revision = change.entity, change.latest
        is_new = entity.pk is None
        revised_parts = [] if is_new else change.revised_parts
        changed_fields = {} if is_new else change.changed_fields
        entity.name = change.name
        if entity.participant is not change.participant:
            entity.participant = change.participant
        if revision is None or revised_parts:
            number = entity.latest_revision_number = highest.get(entity.pk, 0) + 1
            revision = record_new(
                Revision,
                tenant_id=actor.tenant.id,
                created_at=now,
                entity=entity,
                number=number,
                is_unreviewed=change.is_unreviewed,
                **_columns(change.content),
            )
            new_revisions.append(revision)
        latest.append(revision)

        if is_new:
            new_entities.append(entity)
            details: dict[str, Any] = {
                "identifier": entity.identifier or entity.saml_id,
                "organisation": str(entity.participant or ""),
            }
            entries.append(
                audit_entry(actor=actor, action="entity.created", target=entity, **details)
            )
        elif revised_parts or changed_fields:
            _entity_write(entity)
            revised = {"revision": revision.number, "parts": revised_parts} if revised_parts else {}
            details = {**changed_fields, **revised}
            entries.append(
                audit_entry(actor=actor, action="entity.changed", target=entity, **details)
            )

    records_insert(new_entities)
    records_insert(new_revisions)
    audit_store(entries)
    return latest


def revision_ensure(
    *, actor: Actor, entity: Entity, content: Content, is_unreviewed: bool = False
) -> Revision:
    """The entity's latest revision, which is new unless it had this content already."""
    latest = latest_revision(entity)
    change = EntityChange(entity, latest, entity.name, entity.participant, content, is_unreviewed)
    return entities_store(actor=actor, changes=[change])[0]


def revision_propose(entity: Entity, content: Content) -> Revision:
    """A revision to ask a federation about. Nothing else takes it up unless that is approved."""
    latest = latest_revision(entity)
    if not content.differences(latest.content):
        return latest
    _entity_write(entity)
    newest = entity.revisions.latest("number")
    if not content.differences(newest.content):  # Another federation is being asked the same.
        return newest
    return Revision.objects.create(entity=entity, number=newest.number + 1, **_columns(content))


def revision_adopt(entity: Entity, revision: Revision) -> None:
    """Make an approved proposal the latest revision, unless there is a newer one."""
    if revision.number > entity.latest_revision_number:
        entity.latest_revision_number = revision.number
        _entity_write(entity)


def details_assign(entity: Entity, fields: Mapping[str, Any]) -> dict[str, Any]:
    """Set and check what describes an entity but is never signed, and return what changed."""
    # An import may have given it a longer name than anyone may choose.
    if "name" in fields and (fields["name"] != entity.name or entity.pk is None):
        with blaming("name"):
            name_check(fields["name"])
    return fields_assign(entity, fields, allowed=DETAIL_FIELDS)


def details_store(*, actor: Actor, entity: Entity, fields: Mapping[str, Any]) -> None:
    """Write them in the caller's transaction, which holds the entity's row."""
    if changes := details_assign(entity, fields):
        entity.version += 1
        with saving_with_unique_name(entity):
            entity.save(update_fields=[*changes, "version"])
        audit_record(actor=actor, action="entity.changed", target=entity, **without_values(changes))


def identifier_free_check(entity: Entity, identifier: str) -> None:
    if Entity.objects.filter(identifier=identifier).exclude(pk=entity.pk).exists():
        message = gettext("Another entity has the identifier %(identifier)s.")
        taken = ValidationError(message % {"identifier": identifier}, code=CONFLICT)
        raise ValidationError({"identifier": taken})


def identifier_hold(entity: Entity, identifier: str) -> None:
    """Reserve it in the tenant, in place of the entity's former one. "" reserves none."""
    if identifier != (entity.identifier or ""):
        identifier_free_check(entity, identifier)
        entity.identifier = identifier or None
        entity.version += 1
        entity.save(update_fields=["identifier", "version"])


def saml_id_free_check(entity: Entity, saml_id: str) -> None:
    if saml_id and Entity.objects.filter(saml_id=saml_id).exclude(pk=entity.pk).exists():
        message = gettext("Another entity has the entityID %(identifier)s.")
        taken = ValidationError(message % {"identifier": saml_id}, code=CONFLICT)
        raise ValidationError({"descriptor": taken})


def saml_id_hold(entity: Entity, saml_id: str) -> None:
    """As `identifier_hold`."""
    if saml_id != (entity.saml_id or ""):
        saml_id_free_check(entity, saml_id)
        entity.saml_id = saml_id or None
        entity.version += 1
        entity.save(update_fields=["saml_id", "version"])


def configurations_cache(found: Sequence[tuple[Entity, Configuration]]) -> None:
    CachedConfiguration.objects.bulk_create(
        [CachedConfiguration(entity=entity, jwt=own.jwt) for entity, own in found],
        update_conflicts=True,
        unique_fields=["entity"],
        update_fields=["jwt", "read_at"],
    )


def _columns(content: Content) -> dict[str, Any]:
    columns = {**vars(content), "fingerprints": content.fingerprints}
    if saml := content.saml:
        columns |= {"saml_id": saml.entity_id, "scopes": saml.scope_words}
        columns["certificate_digests"] = tuple({each.digest for each, _ in saml.certificates})
    return columns


def _highest_numbers(entities: Sequence[Entity]) -> dict[int, int]:
    revisions = Revision.objects.filter(entity__in=entities)
    return dict(revisions.values_list("entity").annotate(Max("number")))


def _entity_write(entity: Entity) -> None:
    written = Entity.objects.filter(pk=entity.pk, version=entity.version).update(
        name=entity.name,
        participant=entity.participant,
        latest_revision_number=entity.latest_revision_number,
        version=entity.version + 1,
    )
    if not written:
        raise Stale
    entity.version += 1
