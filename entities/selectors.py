from collections.abc import Iterable

from django.db.models import F

from entities.models import Entity, Revision


def latest_revisions(entities: Iterable[Entity]) -> dict[int, Revision]:
    """By the entity's primary key."""
    revisions = Revision.objects.filter(
        entity__in=[entity.pk for entity in entities], number=F("entity__latest_revision_number")
    )
    return {revision.entity_id: revision for revision in revisions}


def latest_revision(entity: Entity) -> Revision:
    return entity.revisions.get(number=entity.latest_revision_number)
