"""Deciding a request."""

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from federations.locking import entities_locked, federation_locked
from federations.models import ChangeRequest
from federations.selectors.access import change_require
from federations.services.approvals import revisions_approve
from federations.services.change_requests import requests_close
from federations.services.members import memberships_admit
from federations.services.status import reason_read
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of, require
from tenants.concurrency import until_settled
from tenants.validation import CONFLICT

Status = ChangeRequest.Status


def request_approve(*, actor: Actor, request: ChangeRequest, comment: str = "") -> None:
    """Admit the organisation, or publish the revision. A suspension stays."""
    require(actor, Action.WRITE, request.federation)
    comment = reason_read(comment)
    entities = [request.entity] if request.entity else []

    def attempt() -> None:
        with (
            entities_locked(entities, also=[request.federation]) as current,
            federation_locked(request.federation) as locked,
        ):
            requests_close(actor, _still_open(request), Status.APPROVED, comment)
            if request.participant:
                memberships_admit(actor, locked, [request.participant])
            else:
                revisions_approve(actor, locked, [(current[0], request.proposed)])

    until_settled(attempt)


def request_reject(*, actor: Actor, request: ChangeRequest, comment: str = "") -> None:
    require(actor, Action.WRITE, request.federation)
    with federation_locked(request.federation):
        requests_close(actor, _still_open(request), Status.REJECTED, reason_read(comment))


def request_withdraw(*, actor: Actor, request: ChangeRequest, comment: str = "") -> None:
    """For whoever may change the organisation or entity that it is about."""
    change_require(grants_of(actor), request.applicant)
    with federation_locked(request.federation):
        requests_close(actor, _still_open(request), Status.WITHDRAWN, reason_read(comment))


def _still_open(request: ChangeRequest) -> QuerySet[ChangeRequest]:
    rows = ChangeRequest.objects.filter(pk=request.pk)
    status = rows.values_list("status", flat=True).first() or "deleted"
    if status != Status.PENDING:
        raise ValidationError(f"The request for {request} is {status} already.", code=CONFLICT)
    return rows
