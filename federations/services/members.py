"""Organisations joining and leaving a federation. Their entities are linked on their own."""

from collections.abc import Sequence
from datetime import date

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils import timezone
from django.utils.translation import gettext

from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation, Membership
from federations.selectors.access import all_within, participants_granted, participants_readable
from federations.services.agreements import Agreement, agreement_record, agreements_of
from federations.services.announcements import decision_announce
from federations.services.change_requests import memberships_request, requests_close
from federations.services.four_eyes import approves_alone, needs_second_person
from federations.services.status import reason_read
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of
from tenants.audit.services import audit_entry, audit_links, audit_store
from tenants.inserts import records_insert
from tenants.validation import CONFLICT

Status = Membership.Status


def members_add(
    *,
    actor: Actor,
    owner: Federation,
    records: Sequence[Participant],
    note: str = "",
    agreement_url: str = "",
) -> list[ChangeRequest]:
    """Admit them, or else apply for them and return the requests.

    `agreement_url` says that they accept the federation's agreement, as it was shown to them.
    """
    grants, note = grants_of(actor), reason_read(note)
    either_end_require(grants, owner, records)
    with federation_locked(owner) as locked:
        if agreement_url not in ("", locked.agreement_url):
            changed = gettext("The agreement has changed. Read the new one, and accept that.")
            raise ValidationError({"agreement_url": ValidationError(changed, code=CONFLICT)})
        if grants.allow(Action.WRITE, locked):
            readable_require(grants, records)
        joining = _outsiders(locked, records)
        if approves_alone(actor, grants, locked):
            accepted = Agreement(agreement_url, timezone.localdate() if agreement_url else None)
            memberships_admit(actor, locked, joining, agreement=accepted)
            return []
        return memberships_request(actor, locked, joining, note=note, agreement_url=agreement_url)


def member_admit(
    *,
    actor: Actor,
    federation: Federation,
    participant: Participant,
    agreement_url: str = "",
    agreed_on: date | None = None,
) -> ChangeRequest | None:
    """Admit it with the agreement that an operator has seen, or put that on record for a member.

    Returns the request, if it waits for a second person.
    """
    grants = grants_of(actor)
    grants.require(Action.WRITE, federation)
    readable_require(grants, [participant])
    agreement = Agreement(agreement_url, agreed_on)
    agreement.check()
    with federation_locked(federation) as locked:
        if not _outsiders(locked, [participant]):
            if agreement:
                locked.memberships.filter(participant=participant).update(**agreement.columns)
        elif needs_second_person(actor, locked):
            return membership_ask(actor, locked, participant, agreement)
        else:
            memberships_admit(actor, locked, [participant], agreement=agreement)
        agreement_record(actor, locked, participant, agreement)
        return None


def members_remove(*, actor: Actor, owner: Federation, records: Sequence[Participant]) -> None:
    either_end_require(grants_of(actor), owner, records)
    with federation_locked(owner) as locked:
        memberships_close(actor, locked, records)


def memberships_close(
    actor: Actor, locked: Federation, participants: Sequence[Participant], reason: str = ""
) -> None:
    """End them, and drop their applications. For a service that has checked the actor."""
    ending = locked.memberships.filter(participant__in=participants, status__in=Membership.IN_FORCE)
    leavers = [membership.participant for membership in ending.select_related("participant")]
    ending.update(status=Status.ENDED)
    audit_store(
        audit_entry(
            actor=actor, action="membership.ended", target=each, within=locked, reason=reason
        )
        for each in leavers
    )
    applications = locked.change_requests.filter(participant__in=participants)
    requests_close(actor, applications, ChangeRequest.Status.WITHDRAWN)


def membership_ask(
    actor: Actor, locked: Federation, participant: Participant, agreement: Agreement, note: str = ""
) -> ChangeRequest:
    """Ask for it, with an agreement of any day. For a service that has checked the actor."""
    if agreement.day:
        # So that the second person sees the day too.
        agreed = gettext("The agreement was accepted on %(day)s.") % {"day": agreement.day}
        note = note if agreed in note else f"{note}\n{agreed}".strip()
    fields = {"note": note, "agreement_url": agreement.url}
    (request,) = memberships_request(actor, locked, [participant], **fields)
    agreement_record(actor, locked, participant, agreement, request=request)
    return request


def memberships_join(actor: Actor, locked: Federation, participants: Sequence[Participant]) -> None:
    """Admit them, or ask a second person to. For a service that has checked the actor."""
    if needs_second_person(actor, locked):
        memberships_request(actor, locked, _outsiders(locked, participants))
    else:
        memberships_admit(actor, locked, participants)


def memberships_admit(
    actor: Actor,
    locked: Federation,
    participants: Sequence[Participant],
    *,
    application: ChangeRequest | None = None,
    agreement: Agreement | None = None,
) -> None:
    """Without an `agreement`, each has that of `application`, or of its request that waits."""
    if not (joining := _outsiders(locked, participants)):
        return
    gate_require(actor)
    waiting = locked.change_requests.filter(ChangeRequest.OPEN, participant__in=joining)
    applications = list(waiting.select_related("federation", "participant"))
    accepted = agreements_of([application] if application else applications)
    records_insert(
        [_membership(locked, each, agreement or accepted.get(each.pk)) for each in joining],
        unique=["participant", "federation"],
        update=["status", "agreement_url", "agreed_on"],
    )
    if provisional := [each.pk for each in joining if each.is_provisional]:
        Participant.objects.filter(pk__in=provisional).update(is_provisional=False)
    audit_links(actor=actor, action="membership.admitted", targets=joining, within=locked)
    if applications:
        requests_close(actor, waiting, ChangeRequest.Status.APPROVED)
    for each in applications:
        decision_announce(actor, locked, each, ChangeRequest.Status.APPROVED, "")


def _membership(
    locked: Federation, participant: Participant, agreement: Agreement | None
) -> Membership:
    columns = agreement.columns if agreement else {}
    return Membership(federation=locked, participant=participant, status=Status.ACTIVE, **columns)


def either_end_require(
    grants: Grants, federation: Federation, participants: Sequence[Participant]
) -> None:
    own = participants_granted(grants, Action.WRITE)
    if not (grants.allow(Action.WRITE, federation) or all_within(participants, own)):
        raise PermissionDenied(
            "This needs the write permission on the federation or on the organisation."
        )


def readable_require(grants: Grants, participants: Sequence[Participant]) -> None:
    if not all_within(participants, participants_readable(grants)):
        raise PermissionDenied("This needs the read permission on the organisation.")


def _outsiders(locked: Federation, participants: Sequence[Participant]) -> list[Participant]:
    participants = list(dict.fromkeys(participants))
    links = locked.memberships.filter(participant__in=participants, status__in=Membership.IN_FORCE)
    members = set(links.values_list("participant", flat=True))
    return [each for each in participants if each.pk not in members]
