"""Files and closes requests, for services that have checked the actor and hold the federation."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from entities.models import Revision
from federations.models import ChangeRequest, Federation
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.audit.services import audit_entry, audit_store

Status = ChangeRequest.Status


def membership_request(actor: Actor, locked: Federation, participant: Participant) -> ChangeRequest:
    waiting = locked.change_requests.filter(ChangeRequest.OPEN, participant=participant).first()
    return waiting or _file(actor, federation=locked, participant=participant, **actor.attribution)


def revision_request(actor: Actor, locked: Federation, revision: Revision) -> ChangeRequest:
    """The open request for this content, which supersedes one for any other."""
    waiting = locked.change_requests.filter(ChangeRequest.OPEN, entity=revision.entity_id).first()
    if waiting is None:
        about = {"federation": locked, "entity": revision.entity, "revision": revision}
        return _file(actor, **about, **actor.attribution)
    if not revision.content.differences(waiting.proposed.content):
        return waiting
    return request_supersede(actor, waiting, revision, asked_by=actor.attribution)


def request_supersede(
    actor: Actor, request: ChangeRequest, revision: Revision, *, asked_by: dict[str, Any]
) -> ChangeRequest:
    replaced = ChangeRequest.objects.filter(pk=request.pk)
    requests_close(actor, replaced, Status.SUPERSEDED)
    about = {"federation": request.federation, "entity": request.entity, "revision": revision}
    successor = _file(actor, **about, **asked_by)
    replaced.update(successor=successor)
    return successor


def requests_close(
    actor: Actor, requests: QuerySet[ChangeRequest], status: Status, comment: str = ""
) -> None:
    """Close those of them that are open."""
    waiting = requests.filter(ChangeRequest.OPEN)
    if closing := list(waiting.select_related("federation", "entity", "participant")):
        waiting.update(status=status, comment=comment, closed_at=timezone.now())
        _audit(actor, closing, f"request.{status}", comment)


def _file(actor: Actor, **fields: Any) -> ChangeRequest:
    request = ChangeRequest.objects.create(**fields)
    _audit(actor, [request], "request.filed")
    return request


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
