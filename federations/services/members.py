"""Organisations joining and leaving a federation. Their entities are linked on their own."""

from collections.abc import Sequence

from django.core.exceptions import PermissionDenied

from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation, Membership
from federations.selectors.access import all_within, participants_granted, participants_readable
from federations.services.change_requests import membership_request, requests_close
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of
from tenants.audit.services import audit_links
from tenants.inserts import records_insert

Status = Membership.Status


def members_add(
    *, actor: Actor, owner: Federation, records: Sequence[Participant]
) -> list[ChangeRequest]:
    """Admit them, or else apply for them and return the requests."""
    grants = grants_of(actor)
    either_end_require(grants, owner, records)
    with federation_locked(owner) as locked:
        if grants.allow(Action.WRITE, locked):
            readable_require(grants, records)
            memberships_admit(actor, locked, records)
            return []
        return [membership_request(actor, locked, each) for each in _outsiders(locked, records)]


def members_remove(*, actor: Actor, owner: Federation, records: Sequence[Participant]) -> None:
    either_end_require(grants_of(actor), owner, records)
    with federation_locked(owner) as locked:
        ending = locked.memberships.filter(participant__in=records, status__in=Membership.IN_FORCE)
        leavers = [membership.participant for membership in ending.select_related("participant")]
        ending.update(status=Status.ENDED)
        audit_links(actor=actor, action="membership.ended", targets=leavers, within=locked)
        applications = locked.change_requests.filter(participant__in=records)
        requests_close(actor, applications, ChangeRequest.Status.WITHDRAWN)


def memberships_admit(
    actor: Actor, locked: Federation, participants: Sequence[Participant]
) -> None:
    """For a service that has checked the actor, and holds the federation."""
    joining = _outsiders(locked, participants)
    records_insert(
        [Membership(federation=locked, participant=each, status=Status.ACTIVE) for each in joining],
        unique=["participant", "federation"],
        update=["status"],
    )
    audit_links(actor=actor, action="membership.admitted", targets=joining, within=locked)
    applications = locked.change_requests.filter(participant__in=joining)
    requests_close(actor, applications, ChangeRequest.Status.APPROVED)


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
