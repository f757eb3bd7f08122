"""Brings the content of an earlier revision back, as a change like any other."""

from collections.abc import Sequence

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext

from entities.models import Revision
from federations.locking import entities_locked
from federations.models import ChangeRequest, Federation
from federations.selectors.access import all_within, change_require
from federations.selectors.revisions import federations_revising
from federations.services.entities import entity_amend, revision_submit
from federations.services.status import MAX_REASON_LENGTH, reason_read
from tenants.access.actors import Actor
from tenants.access.rules import grants_of
from tenants.audit.services import audit_record
from tenants.concurrency import overtaken


def revision_restore(
    *,
    actor: Actor,
    revision: Revision,
    federations: Sequence[Federation] = (),
    reason: str = "",
    based_on_version: int | None = None,
) -> list[ChangeRequest]:
    """Give it to these of its federations, if it has any. Returns the requests that wait."""
    reason = reason_read(reason)
    with entities_locked([revision.entity]) as (entity,):
        change_require(grants_of(actor), entity)
        if based_on_version not in (None, entity.version):
            raise overtaken(entity)
        offered = federations_revising(entity)
        if not all_within(federations, offered):
            raise PermissionDenied(gettext("This federation does not hold the entity."))
        if federations:
            note = gettext("This restores revision %(number)d.") % {"number": revision.number}
            waiting = revision_submit(
                actor=actor,
                entity=entity,
                content=revision.content,
                federations=federations,
                note=f"{note} {reason}".strip()[:MAX_REASON_LENGTH],
            )
        elif offered.exists():
            raise ValidationError({"federations": gettext("Choose at least one federation.")})
        else:
            waiting = entity_amend(actor=actor, entity=entity, parts=vars(revision.content))
        audit_record(
            actor=actor,
            action="entity.restore_asked" if waiting else "entity.restored",
            target=entity,
            reason=reason,
            restores=revision.number,
        )
    return waiting
