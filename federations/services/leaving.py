"""Ends a membership together with all that the federation vouches for on the strength of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils.translation import gettext

from federations.locking import federation_locked
from federations.models import ChangeRequest, Membership, Registration
from federations.publishing.documents import BATCH_SIZE
from federations.services.announcements import records_announce
from federations.services.change_requests import requests_close
from federations.services.members import memberships_close
from federations.services.previews import preview_check, preview_token
from federations.services.status import reason_read, registrations_withdraw
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.batches import batched
from tenants.validation import CONFLICT


@dataclass(frozen=True)
class LeavingPlan:
    membership: Membership
    registrations: Sequence[Registration]
    requests: Sequence[ChangeRequest]

    @property
    def token(self) -> str:
        revoked = [each.pk for each in self.registrations]
        return preview_token(self.membership.uid, revoked, [each.pk for each in self.requests])


def leaving_plan(*, actor: Actor, membership: Membership) -> LeavingPlan:
    federation, owner = membership.federation, membership.participant
    require(actor, Action.WRITE, federation)
    if not Membership.objects.filter(pk=membership.pk, status__in=Membership.IN_FORCE).exists():
        raise ValidationError(gettext("This membership has ended already."), code=CONFLICT)
    registrations = federation.registrations.filter(
        entity__participant=owner, status__in=Registration.ADMITTED
    )
    requests = federation.change_requests.filter(
        ChangeRequest.OPEN, Q(revision__entity__participant=owner) | Q(participant=owner)
    )
    return LeavingPlan(
        membership,
        list(registrations.select_related("entity").order_by("pk")),
        list(requests.select_related("entity", "revision__entity").order_by("pk")),
    )


def membership_end(*, actor: Actor, membership: Membership, preview: str, reason: str = "") -> None:
    """Revoke exactly what the plan with the token `preview` names. This never waits for review."""
    reason = reason_read(reason)
    with federation_locked(membership.federation) as locked:
        plan = leaving_plan(actor=actor, membership=membership)
        preview_check(preview, plan.token)
        for requests in batched(plan.requests, BATCH_SIZE):
            waiting = ChangeRequest.objects.filter(pk__in=[each.pk for each in requests])
            requests_close(actor, waiting, ChangeRequest.Status.WITHDRAWN, reason)
        for batch in batched(plan.registrations, BATCH_SIZE):
            registrations_withdraw(actor, locked, batch, reason, to=Registration.Status.REVOKED)
        leavers = [membership.participant]
        memberships_close(actor, locked, leavers, reason)
        records_announce(
            actor, "membership_ended", locked, leavers, contact_roles=["executive"], reason=reason
        )
