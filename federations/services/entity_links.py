"""Linking entities to a federation, and to their operator."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext

from entities.models import Entity, Revision
from federations.locking import entities_locked, federation_locked
from federations.models import ChangeRequest, Federation, OwnService, Registration
from federations.publishing.documents import BATCH_SIZE
from federations.selectors.access import (
    Operator,
    all_within,
    entities_granted,
    entities_readable,
    operator_of,
)
from federations.selectors.registrations import revisions_in_force_of
from federations.services.announcements import transfer_announce
from federations.services.approvals import revisions_approve
from federations.services.change_requests import requests_close, revisions_request
from federations.services.four_eyes import approves_alone
from federations.services.status import registrations_withdraw, withdrawal_size_check
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of, require
from tenants.audit.services import audit_record
from tenants.batches import batched
from tenants.validation import CONFLICT, UNCONFIRMED


def entities_link(
    *, actor: Actor, owner: Federation, records: Sequence[Entity], confirmed: bool = True
) -> list[ChangeRequest]:
    """Admit them as they stand, or else ask the federation and return the requests.

    Unless it is `confirmed`, this undoes no revocation: the caller's list may be an old one.
    """
    grants = grants_of(actor)
    _either_end_require(grants, owner, records)
    if not all_within(records, entities_readable(grants, with_revoked=False)):
        raise PermissionDenied("This needs the read permission on the entity.")
    with entities_locked(records, also=[owner]) as entities, federation_locked(owner) as locked:
        admitted = locked.registrations.filter(status__in=Registration.ADMITTED)
        present = set(admitted.filter(entity__in=entities).values_list("entity", flat=True))
        joining = [entity for entity in entities if entity.pk not in present]
        revisions = revisions_in_force_of(grants, joining)
        if not confirmed and grants.allow(Action.WRITE, locked):
            _readmission_refuse(locked, revisions)
        if approves_alone(actor, grants, locked):
            revisions_approve(actor, locked, [(each, revisions[each.pk]) for each in joining])
            return []
        waiting = locked.change_requests.filter(ChangeRequest.OPEN, entity__in=joining)
        asked = {request.entity_id: request for request in waiting}
        new = [revisions[entity.pk] for entity in joining if entity.pk not in asked]
        asked |= {each.entity_id: each for each in revisions_request(actor, locked, new)}
        return [asked[entity.pk] for entity in joining]


def entities_unlink(
    *, actor: Actor, owner: Federation, records: Sequence[Entity], confirmed: bool = False
) -> None:
    """Revoke them, and drop what they have asked for. Leaving never waits for review."""
    _either_end_require(grants_of(actor), owner, records)
    with federation_locked(owner) as locked:
        batches = list(batched(records, BATCH_SIZE))
        if not confirmed:
            published = locked.registrations.filter(Registration.PUBLISHED | Registration.IN_SAML)
            withdrawal_size_check(
                locked, sum(published.filter(entity__in=each).count() for each in batches)
            )
        for batch in batches:
            links_end(actor, locked, batch, reason="It was taken out of the federation.")


def links_end(actor: Actor, locked: Federation, entities: Sequence[Entity], *, reason: str) -> None:
    """For a service that has checked the actor, and holds the federation."""
    admitted = locked.registrations.filter(status__in=Registration.ADMITTED)
    registrations = list(admitted.filter(entity__in=entities))
    registrations_withdraw(actor, locked, registrations, reason, to=Registration.Status.REVOKED)
    Registration.objects.filter(pk__in=[each.pk for each in registrations]).update(
        was_unlinked=True
    )
    requests = locked.change_requests.filter(entity__in=entities)
    requests_close(actor, requests, ChangeRequest.Status.WITHDRAWN)


def entities_transfer(*, actor: Actor, owner: Operator | None, records: Sequence[Entity]) -> None:
    """Give them this operator, or none. The tenant stands in for a missing one."""
    grants = grants_of(actor)
    grants.require(Action.WRITE, owner or actor.tenant)
    moved = defaultdict(list)
    with entities_locked(records) as entities:
        for entity in entities:
            former = operator_of(entity)
            if former != owner:
                grants.require(Action.WRITE, former or actor.tenant)
                applicant_refuse(owner)
                if owner:
                    gate_require(actor)
                _operator_set(entity, owner)
                change = {"old": str(former or ""), "new": str(owner or "")}
                audit_record(actor=actor, action="entity.changed", target=entity, operator=change)
                moved[former].append(entity)
        for former, handed_over in moved.items():
            transfer_announce(actor, handed_over, former=former, owner=owner)


def applicant_refuse(owner: Operator | None) -> None:
    """Nobody has checked its name, so it takes over no entity."""
    if isinstance(owner, Participant) and owner.is_provisional:
        message = gettext("%(target)s is only an applicant. Admit it first.") % {"target": owner}
        raise ValidationError(message, code=CONFLICT)


def entities_release(*, actor: Actor, owner: Operator, records: Sequence[Entity]) -> None:
    """Leave those that `owner` operates without an operator."""
    # Also where there is no such link, or the answer would tell a stranger who operates what.
    require(actor, Action.WRITE, owner)
    with entities_locked(records) as entities:
        if operated := [entity for entity in entities if operator_of(entity) == owner]:
            entities_transfer(actor=actor, owner=None, records=operated)


def _readmission_refuse(locked: Federation, revisions: Mapping[int, Revision]) -> None:
    for former in locked.registrations.filter(entity__in=revisions).select_related("entity"):
        revision = revisions[former.entity_id or 0]
        if not former.was_unlinked:
            cause = "was revoked"
        elif revision.is_unreviewed and revision.pk != former.revision_id:
            cause = "has been changed by its operator since it left"
        else:
            continue
        raise ValidationError(f"{former} {cause}, and this would readmit it.", code=UNCONFIRMED)


def _operator_set(entity: Entity, operator: Operator | None) -> None:
    entity.participant = operator if isinstance(operator, Participant) else None
    entity.version += 1
    entity.save(update_fields=["participant", "version"])
    OwnService.objects.filter(entity=entity).delete()
    if isinstance(operator, Federation):
        OwnService.objects.create(federation=operator, entity=entity)


def _either_end_require(grants: Grants, federation: Federation, entities: Sequence[Entity]) -> None:
    own = entities_granted(grants, Action.WRITE)
    if not (grants.allow(Action.WRITE, federation) or all_within(entities, own)):
        raise PermissionDenied(
            "This needs the write permission on the federation or on the entity."
        )
