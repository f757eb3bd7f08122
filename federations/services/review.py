"""Deciding a request."""

from collections.abc import Callable

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext

from federations.locking import entities_locked, federation_locked
from federations.marks.services import mark_request_fulfil
from federations.marks.types import mark_type_request_fulfil
from federations.models import ChangeRequest, Federation
from federations.policies.services import rules_request_fulfil
from federations.saml.categories import grant_request_fulfil
from federations.selectors.access import may_change
from federations.services.announcements import decision_announce
from federations.services.approvals import revisions_approve
from federations.services.change_requests import requests_close
from federations.services.federations import four_eyes_switch_off
from federations.services.four_eyes import second_person_require
from federations.services.members import memberships_admit
from federations.services.status import reason_read, reinstatement_approve
from federations.superiors.services import superior_request_fulfil
from federations.upstreams.services import upstream_request_fulfil
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of, require
from tenants.concurrency import until_settled
from tenants.validation import CONFLICT

Status = ChangeRequest.Status

_FULFILLERS: dict[str, Callable[[Actor, Federation, ChangeRequest], None]] = {
    ChangeRequest.Topic.RULES: rules_request_fulfil,
    ChangeRequest.Topic.MARK: mark_request_fulfil,
    ChangeRequest.Topic.MARK_TYPE: mark_type_request_fulfil,
    ChangeRequest.Topic.SUPERIOR: superior_request_fulfil,
    ChangeRequest.Topic.CATEGORY: grant_request_fulfil,
    ChangeRequest.Topic.UPSTREAM: upstream_request_fulfil,
}


def request_approve(*, actor: Actor, request: ChangeRequest, comment: str = "") -> None:
    """Do what it asks. Only a request to reinstate lifts a suspension."""
    require(actor, Action.WRITE, request.federation)
    comment = reason_read(comment)
    entities = [request.entity] if request.entity else []

    def attempt() -> None:
        with (
            entities_locked(entities, also=[request.federation]) as current,
            federation_locked(request.federation) as locked,
        ):
            still_open = _still_open(request)
            second_person_require(actor, locked, request)
            gate_require(actor)
            requests_close(actor, still_open, Status.APPROVED, comment)
            if request.participant:
                memberships_admit(actor, locked, [request.participant], application=request)
            elif request.registration:
                reinstatement_approve(actor, locked, request.registration, request.note)
            elif request.entity:
                revisions_approve(actor, locked, [(current[0], request.proposed)], announce=False)
            elif request.topic:
                _FULFILLERS[request.topic](actor, locked, request)
            else:
                four_eyes_switch_off(actor, locked)
            decision_announce(actor, locked, request, Status.APPROVED, comment)

    until_settled(attempt)


def request_return(*, actor: Actor, request: ChangeRequest, comment: str = "") -> None:
    """Send it back, to be corrected as the comment says."""
    require(actor, Action.WRITE, request.federation)
    if not comment.strip():
        raise ValidationError({"comment": gettext("Say what is to be corrected.")})
    _decline(actor, request, Status.RETURNED, reason_read(comment))


def request_reject(*, actor: Actor, request: ChangeRequest, comment: str = "") -> None:
    require(actor, Action.WRITE, request.federation)
    _decline(actor, request, Status.REJECTED, reason_read(comment))


def request_withdraw(*, actor: Actor, request: ChangeRequest, comment: str = "") -> None:
    if not may_withdraw(actor, grants_of(actor), request):
        raise PermissionDenied(gettext("Only the side that has asked can withdraw a request."))
    with federation_locked(request.federation):
        requests_close(actor, _still_open(request), Status.WITHDRAWN, reason_read(comment))


def may_withdraw(actor: Actor, grants: Grants, request: ChangeRequest) -> bool:
    """Whoever may change what it is about, and a reviewer who has asked."""
    if actor.person_id in request.author_ids and grants.allow(Action.WRITE, request.federation):
        return True
    return may_change(grants, request.applicant)


def _decline(actor: Actor, request: ChangeRequest, status: Status, comment: str) -> None:
    with federation_locked(request.federation) as locked:
        requests_close(actor, _still_open(request), status, comment)
        decision_announce(actor, locked, request, status, comment)


def _still_open(request: ChangeRequest) -> QuerySet[ChangeRequest]:
    rows = ChangeRequest.objects.filter(pk=request.pk)
    status = rows.values_list("status", flat=True).first() or "deleted"
    if status != Status.PENDING:
        message = gettext("The request for %(request)s is %(status)s already.")
        raise ValidationError(message % {"request": request, "status": status}, code=CONFLICT)
    return rows
