"""Points registrations at the revisions that their federation vouches for.

Every approval ends here, from services that have checked the actor and hold the federation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError

from entities.models import Entity, Revision
from entities.openid.content import Content
from entities.services import identifier_hold, revision_adopt, revision_propose
from federations.checks.checker import Checker, may_block
from federations.locking import stamp_take
from federations.marks.issuing import holders_strip
from federations.models import ChangeRequest, Federation, Registration
from federations.publishing.documents import Publisher, documents_store, documents_withdraw
from federations.saml.entries import entries_republish
from federations.saml.grants import grants_end
from federations.saml.identifiers import (
    saml_id_follow,
    saml_id_noted,
    saml_ids_assign,
    saml_standing_move,
)
from federations.services.announcements import records_announce
from federations.services.change_requests import request_rebase, requests_close
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.inserts import records_insert
from tenants.validation import CONFLICT

Status = Registration.Status


@dataclass(slots=True)
class Approval:
    # Unsaved, if the entity is new to the federation.
    registration: Registration
    entity: Entity
    revision: Revision
    # What the federation vouched for until now, if it held the entity.
    replaces: Content | None


def revisions_approve(
    actor: Actor,
    locked: Federation,
    revisions: Sequence[tuple[Entity, Revision]],
    *,
    announce: bool = True,
    is_exempt: bool = False,
) -> None:
    """Admit the entities if need be, and serve what can be served of these revisions."""
    is_checked = may_block(locked, (revision.content for _, revision in revisions))
    checker = Checker(locked, [entity for entity, _ in revisions]) if is_checked else None
    linked = locked.registrations.filter(entity__in=[entity.pk for entity, _ in revisions])
    registrations = {each.entity_id: each for each in linked.select_related("revision")}
    approvals = []
    for entity, revision in revisions:
        present = registrations.get(entity.pk)
        approved = present.vouched_for if present else None
        if approved is None or approved.differences(revision.content):
            if checker:
                checker.blocking_refuse(entity, revision.content, live=approved)
            identifier_hold(entity, revision.identifier)
            saml_id_follow(locked, entity, revision.saml_id)
            revision_adopt(entity, revision)
            registration = _registration_for(actor, locked, present, revision.identifier or None)
            approvals.append(Approval(registration, entity, revision, approved))
    approvals_write(actor, locked, approvals, announce=announce, is_exempt=is_exempt)

    changed = [approval.registration for approval in approvals]
    documents_withdraw([each for each in changed if not each.is_published])
    if published := [each for each in changed if each.is_published]:
        publisher = Publisher(locked)
        documents_store([publisher.statement(each, each.approved.content) for each in published])
    entries_republish(locked, changed)


def approvals_write(
    actor: Actor,
    locked: Federation,
    approvals: Sequence[Approval],
    *,
    announce: bool = True,
    is_exempt: bool = False,
) -> None:
    """The caller stores the statements and the SAML entries, in this same transaction.

    A change that the federation exempts from review is nobody's approval, and passes the gate.
    """
    if not approvals:
        return
    if not is_exempt:
        gate_require(actor)
    _requests_settle(actor, locked, approvals)
    stamp = stamp_take(locked)
    saml_ids_assign(locked, [(a.registration, a.revision.saml_id) for a in approvals], stamp)
    entries = []
    new: list[Registration] = []
    for approval in approvals:
        registration, keys_changed = approval.registration, _keys_changed(approval)
        action = _point(approval, stamp)
        if registration.pk is None:
            new.append(registration)
        else:
            registration.version += 1
            registration.save()
        entries.append(
            audit_entry(
                actor=actor,
                action=action,
                target=approval.entity,
                within=locked,
                identifier=registration.identifier,
                **saml_id_noted(registration),
                revision=approval.revision.number,
                **_parts_changed(approval),
                **keys_changed,
            )
        )
    records_insert(new)
    audit_store(entries)
    if announce:
        records_announce(actor, "changed", locked, [each.entity for each in approvals])


def _parts_changed(approval: Approval) -> dict[str, Any]:
    old = approval.replaces
    return {"parts": approval.revision.content.differences(old)} if old else {}


def _keys_changed(approval: Approval) -> dict[str, Any]:
    """By fingerprint, so that a restore does not bring a removed one back."""
    if not approval.registration.is_admitted:
        return {}
    old, new = set(approval.registration.approved.fingerprints), set(approval.revision.fingerprints)
    changes = {"keys_added": new - old, "keys_removed": old - new}
    return {name: sorted(keys) for name, keys in changes.items() if keys}


def _point(approval: Approval, stamp: datetime) -> str:
    """Give the registration its revision, and name what that amounts to."""
    registration, is_publishable = approval.registration, approval.revision.is_publishable
    before, was_admitted = registration.status, registration.is_admitted
    registration.entity_assign(approval.entity)
    registration.revision, registration.updated_at = approval.revision, stamp
    if not was_admitted:
        registration.status = Status.SUSPENDED if registration.under_suspension else Status.ACTIVE
        registration.reason = ""
    if is_publishable and not (was_admitted and registration.registered_at):
        registration.registered_at = stamp
    if is_publishable and registration.status == Status.ACTIVE:
        registration.withdrawn_at = None
    elif not (was_admitted and registration.withdrawn_at):
        registration.withdrawn_at = stamp
    if was_admitted:
        return "registration.revision_approved"
    return "registration.readmitted" if before == Status.REVOKED else "registration.admitted"


def _registration_for(
    actor: Actor, locked: Federation, present: Registration | None, identifier: str | None
) -> Registration:
    """The row for this identifier. Rows follow identifiers, as listings and suspensions do."""
    if present and present.identifier == identifier:
        return present
    _identifier_check(locked, identifier)
    former = locked.registrations.filter(identifier=identifier).first() if identifier else None
    registration = former or Registration(
        federation=locked, identifier=identifier, status=Status.PENDING
    )
    if present:
        registration.under_suspension |= present.under_suspension
        registration.rules = present.rules or registration.rules
        saml_standing_move(present, registration)
        _retire(actor, locked, present)
    return registration


def _identifier_check(locked: Federation, identifier: str | None) -> None:
    if identifier == locked.identifier:
        raise ValidationError({"identifier": "This is the federation's own identifier."})
    admitted = locked.registrations.filter(status__in=Registration.ADMITTED)
    if identifier and admitted.filter(identifier=identifier).exists():
        message = f"Another entity is registered in {locked} as {identifier}."
        raise ValidationError({"identifier": ValidationError(message, code=CONFLICT)})


def _retire(actor: Actor, locked: Federation, registration: Registration) -> None:
    """Leave an identifier behind as revoked, so that mirrors see it go."""
    if not registration.any_identifier:
        registration.delete()
        return
    documents_withdraw([registration])
    requests_close(actor, registration.change_requests.all(), ChangeRequest.Status.WITHDRAWN)
    if registration.is_admitted:
        registration.status, registration.reason = Status.REVOKED, "The identifier changed."
        registration.updated_at = registration.withdrawn_at = stamp_take(locked)
        audit_record(
            actor=actor,
            action="registration.revoked",
            target=registration.entity or registration,
            within=locked,
            reason=registration.reason,
            identifier=registration.identifier,
        )
        holders_strip(actor, locked, [registration.identifier], registration.reason)
    registration.entity_assign(None)
    registration.revision = None
    registration.version += 1
    registration.save()
    grants_end(actor, locked, registration.category_grants.all(), registration.reason)


def _requests_settle(actor: Actor, locked: Federation, approvals: Sequence[Approval]) -> None:
    """Close the requests that are now fulfilled, and lay the others over what is now approved."""
    waiting = locked.change_requests.filter(ChangeRequest.OPEN)
    if not waiting.exists():
        return
    by_entity = {approval.entity.pk: approval for approval in approvals}
    for request in waiting.filter(entity__in=by_entity):
        approval = by_entity[request.applicant.pk]
        remaining = _laid_over(request.proposed.content, approval)
        if remaining.differences(approval.revision.content):
            revision = revision_propose(approval.entity, remaining)
            request_rebase(actor, request, revision)
        else:
            fulfilled = ChangeRequest.objects.filter(pk=request.pk)
            requests_close(actor, fulfilled, ChangeRequest.Status.APPROVED)
    revisions = {each.registration.pk: each.revision for each in approvals if each.registration.pk}
    for reinstatement in waiting.filter(registration__in=revisions):
        request_rebase(actor, reinstatement, revisions[reinstatement.registration_id or 0])


def _laid_over(proposed: Content, approval: Approval) -> Content:
    if approval.replaces is None:
        return proposed
    return replace(approval.revision.content, **proposed.parts_beyond(approval.replaces))
