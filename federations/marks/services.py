"""Applying for a trust mark, and granting, renewing and revoking one."""

from datetime import timedelta

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext

from entities.models import Entity
from federations.chains.selectors import reading_for
from federations.locking import federation_locked
from federations.marks.issuing import marks_end, marks_issue
from federations.marks.types import days_check, delegation_check
from federations.models import (
    Category,
    ChangeRequest,
    Federation,
    Registration,
    TrustMark,
    TrustMarkType,
)
from federations.publishing.documents import configuration_republish
from federations.saml.grants import grant_follow_mark
from federations.selectors.access import change_require
from federations.services.announcements import records_announce
from federations.services.change_requests import requests_close
from federations.services.four_eyes import needs_second_person
from federations.services.proposals import Topic, proposal_file
from federations.services.status import reason_read
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import grants_of, require
from tenants.audit.services import audit_record
from tenants.doors.errors import BadInput
from tenants.validation import CONFLICT, blaming


def mark_apply(
    *, actor: Actor, mark_type: TrustMarkType, entity: Entity, note: str = ""
) -> ChangeRequest:
    """Ask for a mark, or for its renewal, for an entity that the federation publishes."""
    change_require(grants_of(actor), entity)
    note = reason_read(note)
    with federation_locked(mark_type.federation) as locked:
        registration = locked.registrations.filter(Registration.PUBLISHED, entity=entity).first()
        if registration is None:
            message = gettext("%(federation)s does not publish this entity.")
            raise ValidationError(message % {"federation": locked}, code=CONFLICT)
        if not (mark_type.is_issued_here and mark_type.open_to_applications):
            raise ValidationError(gettext("This mark cannot be applied for here."), code=CONFLICT)
        subject = str(registration.identifier)
        return _ask(actor, locked, mark_type, subject, None, note, concerns=entity)


def mark_grant(
    *, actor: Actor, mark_type: TrustMarkType, subject: str, days: int | None = None, note: str = ""
) -> TrustMark | ChangeRequest:
    """Also renews. The holder need not be a member. `days` defaults to the type's."""
    require(actor, Action.WRITE, mark_type.federation)
    note = reason_read(note)
    with blaming("subject"):
        reading_for(mark_type.federation).identifier_read(subject)
    if days is not None:
        days_check(days)
    with federation_locked(mark_type.federation) as locked:
        current = _issuable(locked, mark_type.uid, subject)
        if needs_second_person(actor, locked):
            return _ask(actor, locked, current, subject, days, note)
        mark = _issue(actor, locked, current, subject, days, note)
        _requests_close(actor, locked, mark, ChangeRequest.Status.APPROVED)
        return mark


def mark_request_fulfil(actor: Actor, locked: Federation, request: ChangeRequest) -> None:
    uid, subject = request.target.split()
    mark_type = _issuable(locked, uid, subject)
    held = locked.registrations.filter(Registration.PUBLISHED, identifier=subject)
    if request.concerns and not held.filter(entity=request.concerns).exists():
        message = gettext("%(federation)s does not publish this entity.")
        raise ValidationError(message % {"federation": locked}, code=CONFLICT)
    _issue(actor, locked, mark_type, subject, request.proposal["new"].get("days"), request.note)


def mark_revoke(*, actor: Actor, mark: TrustMark, reason: str = "") -> None:
    """It never waits, and ends every JWT that was issued for the mark."""
    require(actor, Action.WRITE, mark.federation)
    reason = reason_read(reason)
    with federation_locked(mark.federation) as locked:
        marks = locked.marks.filter(pk=mark.pk, revoked_at=None)
        if marks.exists():
            marks_end(actor, locked, marks, reason)
            mark.refresh_from_db()
            _announce(actor, locked, mark)
        # Or approving an older request would bring the mark back.
        _requests_close(actor, locked, mark, ChangeRequest.Status.REJECTED)


def mark_issue_for_grant(
    actor: Actor, locked: Federation, category: Category, holder: Registration, note: str
) -> TrustMark:
    """For a service that has checked the actor. The first grant of a category makes its type."""
    defaults = {"name": category.name, "lifetime_days": None, "open_to_applications": False}
    mark_type, is_new = locked.mark_types.get_or_create(
        identifier=category.mark_type, defaults=defaults
    )
    if is_new:
        audit_record(actor=actor, action="mark_type.created", target=mark_type, within=locked)
        configuration_republish(locked)
    subject = str(holder.identifier)
    return _issue(actor, locked, _issuable(locked, mark_type.uid, subject), subject, None, note)


def mark_target(mark_type: TrustMarkType, subject: str) -> str:
    """How a request names the mark that it asks for."""
    return f"{mark_type.uid} {subject}"


def _issuable(locked: Federation, uid: str, subject: str) -> TrustMarkType:
    mark_type = locked.mark_types.filter(uid=uid, is_issued_here=True).first()
    if mark_type is None:
        raise ValidationError(gettext("The federation does not issue this type."), code=CONFLICT)
    if locked.registrations.filter(identifier=subject, under_suspension=True).exists():
        raise ValidationError(gettext("This entity is suspended."), code=CONFLICT)
    try:
        delegation_check(mark_type)
    except BadInput as error:
        message = gettext("The owner's delegation no longer holds. %(cause)s")
        raise ValidationError(message % {"cause": error}, code=CONFLICT) from None
    return mark_type


def _ask(
    actor: Actor,
    locked: Federation,
    mark_type: TrustMarkType,
    subject: str,
    days: int | None,
    note: str,
    concerns: Entity | None = None,
) -> ChangeRequest:
    new = {"trust_mark_type": mark_type.identifier, "holder": subject}
    return proposal_file(
        actor,
        locked,
        Topic.MARK,
        target=mark_target(mark_type, subject),
        label=f"{mark_type}, {concerns or subject}",
        old={},
        new=new | ({"days": days} if days else {}),
        note=note,
        concerns=concerns,
    )


def _issue(
    actor: Actor,
    locked: Federation,
    mark_type: TrustMarkType,
    subject: str,
    days: int | None,
    note: str,
) -> TrustMark:
    gate_require(actor)
    now, days = timezone.now().replace(microsecond=0), days or mark_type.lifetime_days
    values = {"federation": locked, "granted_at": now, "revoked_at": None, "reason": ""}
    values["expires_at"] = now + timedelta(days=days) if days else None
    is_renewal = mark_type.marks.filter(subject=subject, revoked_at=None).exists()
    mark, _ = mark_type.marks.update_or_create(subject=subject, defaults=values)
    marks_issue(locked, [mark])
    action = "mark.renewed" if is_renewal else "mark.granted"
    audit_record(actor=actor, action=action, target=mark, within=locked, reason=note, days=days)
    grant_follow_mark(actor, locked, mark, note)
    _announce(actor, locked, mark)
    return mark


def _requests_close(
    actor: Actor, locked: Federation, mark: TrustMark, status: ChangeRequest.Status
) -> None:
    target = mark_target(mark.type, mark.subject)
    requests_close(actor, locked.change_requests.filter(topic=Topic.MARK, target=target), status)


def _announce(actor: Actor, locked: Federation, mark: TrustMark) -> None:
    holders = Entity.objects.filter(identifier=mark.subject, registrations__federation=locked)
    records_announce(actor, "mark", locked, holders, mark=mark)
