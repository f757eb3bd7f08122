"""Hands an entity over to another organisation. What is published stays as it is."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.models import Entity
from federations.locking import entities_locked
from federations.models import ChangeRequest, Federation, Membership, Registration
from federations.selectors.access import Operator, operator_of
from federations.services.change_requests import requests_close
from federations.services.entity_links import applicant_refuse, entities_transfer
from federations.services.previews import preview_check, preview_token
from federations.services.record_rights import Holder, holders_on, rights_end
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of


@dataclass(frozen=True)
class TransferPlan:
    entity: Entity
    former: Operator | None
    target: Participant
    # Who has the entity delegated to them. None if the actor may not know.
    delegates: Sequence[Holder] | None
    requests: Sequence[ChangeRequest]
    # The federations that hold the entity, and of which the target is no member.
    strange_to: Sequence[Federation]

    @property
    def token(self) -> str:
        owners = [each and each.resource for each in (self.former, self.target)]
        rows = [[each.pk for each in rows] for rows in (self.requests, self.strange_to)]
        return preview_token(self.entity.uid, owners, self.delegates, rows)


def may_transfer(actor: Actor, grants: Grants, entity: Entity) -> bool:
    return grants.allow(Action.WRITE, operator_of(entity) or actor.tenant)


def transfer_plan(*, actor: Actor, entity: Entity, target: Participant) -> TransferPlan:
    grants, former = grants_of(actor), operator_of(entity)
    grants.require(Action.WRITE, former or actor.tenant)
    grants.require(Action.WRITE, target)
    if target == former:
        raise ValidationError(gettext("The entity belongs to this organisation already."))
    applicant_refuse(target)
    held = entity.registrations.filter(status__in=Registration.ADMITTED).values("federation")
    joined = target.memberships.filter(status=Membership.Status.ACTIVE).values("federation")
    requests = entity.change_requests.filter(ChangeRequest.OPEN).select_related("federation")
    return TransferPlan(
        entity=entity,
        former=former,
        target=target,
        delegates=holders_on([entity]) if grants.allow(Action.ADMIN, entity) else None,
        requests=list(requests.order_by("pk")),
        strange_to=list(
            Federation.objects.filter(pk__in=held).exclude(pk__in=joined).order_by("pk")
        ),
    )


def entity_hand_over(
    *,
    actor: Actor,
    entity: Entity,
    target: Participant,
    preview: str,
    keep_delegations: bool = False,
    keep_requests: bool = False,
) -> None:
    """As the plan with the token `preview` says.

    Delegations and requests were the former owner's choice, so they end unless they are kept.
    """
    with entities_locked([entity]) as (current,):
        plan = transfer_plan(actor=actor, entity=current, target=target)
        preview_check(preview, plan.token)
        entities_transfer(actor=actor, owner=target, records=[current])
        if not keep_requests:
            comment = gettext("The entity was transferred to another organisation.")
            withdrawn = ChangeRequest.Status.WITHDRAWN
            requests_close(actor, current.change_requests.all(), withdrawn, comment)
        if not keep_delegations:
            rights_end(actor, [current])
