"""Keeps those who rely on an organisation informed, by whichever route it is changed."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.dispatch import receiver
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import ChangeRequest, Federation, Membership, Registration
from participants.announcements import change_announce
from participants.models import Participant
from participants.signals import participant_identity_changed
from participants.upkeep import changes_labelled
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.resources import role_of
from tenants.access.rules import is_allowed
from tenants.notices.services import notice_compose, notices_queue
from tenants.signin.models import Invitation
from tenants.signin.signals import invitation_accepted
from tenants.validation import CONFLICT


@receiver(participant_identity_changed)
def identity_watch(
    *, actor: Actor, participant: Participant, changes: Mapping[str, Any], **_: Any
) -> None:
    """No organisation turns into another body under a reviewer's eyes, or unnoticed later."""
    if is_allowed(actor, Action.WRITE, actor.tenant):
        return
    if participant.change_requests.filter(ChangeRequest.OPEN).exists():
        message = gettext(
            "This cannot change while an application is being reviewed. "
            "Withdraw the application first."
        )
        raise ValidationError({name: ValidationError(message, code=CONFLICT) for name in changes})
    if not participant.is_provisional:
        audience = [*_federations_relying_on(participant), actor.tenant]
        facts: dict[str, Any] = {"changes": changes_labelled(changes), "writers_of": audience}
        notices_queue([notice_compose(actor, "renamed", about=participant, **facts)])


@receiver(invitation_accepted)
def arrival_announce(*, actor: Actor, invitation: Invitation, **_: Any) -> None:
    action, record = role_of(invitation.group_name) or (None, None)
    if isinstance(record, Participant | Entity):
        change_announce(actor, record, "joined", person=actor.subject, role=action)


def _federations_relying_on(participant: Participant) -> list[Federation]:
    memberships = participant.memberships.filter(status__in=Membership.IN_FORCE)
    registrations = Registration.objects.filter(
        entity__participant=participant, status__in=Registration.ADMITTED
    )
    links = Q(pk__in=memberships.values("federation"))
    links |= Q(pk__in=participant.sponsorships.values("federation"))
    links |= Q(pk__in=registrations.values("federation"))
    return list(Federation.objects.filter(links))
