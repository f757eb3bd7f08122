"""Files and closes requests, for services that have checked the actor and hold the federation."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from entities.models import Revision
from federations.checks.checker import barred_keys_refuse
from federations.models import ChangeRequest, Federation, Registration
from federations.services.announcements import requests_announce
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.audit.services import audit_entry, audit_store
from tenants.doors.json_text import json_canonical
from tenants.inserts import records_insert

Kind = ChangeRequest.Kind
Status = ChangeRequest.Status


def memberships_request(
    actor: Actor, locked: Federation, participants: Sequence[Participant], **fields: str
) -> list[ChangeRequest]:
    """`fields` are the note and the accepted agreement. A request that waits already is kept."""
    wanted = [_new(actor, locked, Kind.MEMBERSHIP, participant=p, **fields) for p in participants]
    return _file_missing(actor, locked, wanted, "participant")


def reinstatements_request(
    actor: Actor, locked: Federation, registrations: Sequence[Registration], note: str
) -> list[ChangeRequest]:
    wanted = [
        _new(
            actor, locked, Kind.REINSTATEMENT, registration=each, revision=each.revision, note=note
        )
        for each in registrations
    ]
    return _file_missing(actor, locked, wanted, "registration")


def four_eyes_off_request(actor: Actor, locked: Federation) -> ChangeRequest:
    waiting = locked.change_requests.filter(ChangeRequest.OPEN, kind=Kind.FOUR_EYES_OFF).first()
    return waiting or _file(actor, locked, [_new(actor, locked, Kind.FOUR_EYES_OFF)])[0]


def proposal_request(actor: Actor, locked: Federation, **fields: Any) -> ChangeRequest:
    request = _new(actor, locked, Kind.PROPOSAL, **fields)
    waiting = locked.change_requests.filter(ChangeRequest.OPEN, topic=request.topic)
    earlier = waiting.filter(target=request.target).first()
    if earlier and json_canonical(earlier.proposal) == json_canonical(request.proposal):
        return earlier
    replaced = [(earlier, request)] if earlier else []
    request.author_ids = sorted({*request.author_ids, *(earlier.author_ids if earlier else ())})
    _supersede(actor, replaced)
    _file(actor, locked, [request])
    _successors_link(replaced)
    return request


def revisions_request(
    actor: Actor, locked: Federation, revisions: Sequence[Revision], note: str = ""
) -> list[ChangeRequest]:
    """The open request for each one's content, which supersedes one for any other."""
    barred_keys_refuse(revisions)
    waiting = _waiting(locked, "entity", [each.entity_id for each in revisions])
    requests, replaced = [], []
    for revision in revisions:
        earlier = waiting.get(revision.entity_id)
        request = _new(
            actor, locked, Kind.REVISION, entity=revision.entity, revision=revision, note=note
        )
        if earlier and revision.content.differences(earlier.proposed.content):
            request.author_ids = sorted({*request.author_ids, *earlier.author_ids})
            replaced.append((earlier, request))
        elif earlier:
            request = earlier
        requests.append(request)
    _supersede(actor, replaced)
    _file(actor, locked, [request for request in requests if request.pk is None])
    _successors_link(replaced)
    return requests


def request_rebase(actor: Actor, request: ChangeRequest, revision: Revision) -> None:
    """Ask anew, in the same people's name, now that what is live has changed."""
    kept = ("federation", "kind", "entity", "registration", "note", "author_ids", "created_at")
    fields = {name: getattr(request, name) for name in kept}
    successor = ChangeRequest(**fields, **request.attribution, revision=revision)
    _supersede(actor, [(request, successor)])
    _store(actor, [successor])
    _successors_link([(request, successor)])


def requests_close(
    actor: Actor, requests: QuerySet[ChangeRequest], status: Status, comment: str = ""
) -> None:
    """Close those of them that are open."""
    waiting = requests.filter(ChangeRequest.OPEN)
    related = ("federation", "entity", "participant", "revision__entity")
    if closing := list(waiting.select_related(*related)):
        waiting.update(status=status, comment=comment, closed_at=timezone.now())
        _audit(actor, closing, f"request.{status}", comment)


def _new(actor: Actor, locked: Federation, kind: Kind, **fields: Any) -> ChangeRequest:
    authors = [actor.person_id] if actor.person_id else []
    return ChangeRequest(
        federation=locked, kind=kind, author_ids=authors, **actor.attribution, **fields
    )


def _waiting(locked: Federation, link: str, keys: Sequence[int]) -> dict[int, ChangeRequest]:
    requests = locked.change_requests.filter(ChangeRequest.OPEN, **{f"{link}__in": keys})
    return {getattr(each, f"{link}_id"): each for each in requests.select_related("revision")}


def _file_missing(
    actor: Actor, locked: Federation, wanted: Sequence[ChangeRequest], link: str
) -> list[ChangeRequest]:
    by_key = {getattr(each, f"{link}_id"): each for each in wanted}
    requests = list((by_key | _waiting(locked, link, [*by_key])).values())
    _file(actor, locked, [request for request in requests if request.pk is None])
    return requests


def _file(actor: Actor, locked: Federation, requests: list[ChangeRequest]) -> list[ChangeRequest]:
    if requests:
        _store(actor, requests)
        requests_announce(actor, locked, requests)
    return requests


def _store(actor: Actor, requests: Sequence[ChangeRequest]) -> None:
    records_insert(requests)
    _audit(actor, requests, "request.filed")


def _supersede(actor: Actor, pairs: Sequence[tuple[ChangeRequest, ChangeRequest]]) -> None:
    earlier = ChangeRequest.objects.filter(pk__in=[each.pk for each, _ in pairs])
    requests_close(actor, earlier, Status.SUPERSEDED)


def _successors_link(pairs: Sequence[tuple[ChangeRequest, ChangeRequest]]) -> None:
    for earlier, successor in pairs:
        ChangeRequest.objects.filter(pk=earlier.pk).update(successor=successor)


def _audit(actor: Actor, requests: Sequence[ChangeRequest], action: str, reason: str = "") -> None:
    audit_store(
        audit_entry(
            actor=actor,
            action=action,
            target=request.applicant,
            within=request.federation,
            reason=reason,
            request=request.uid,
        )
        for request in requests
    )
