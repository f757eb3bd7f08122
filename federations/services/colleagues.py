"""Who looks after an organisation, or after one entity alone."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext

from entities.models import Entity
from participants.announcements import change_announce
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.models import Action, Subject
from tenants.access.resources import role_group_actions, role_group_name
from tenants.access.rules import require
from tenants.access.selectors import people_administering, role_holders, tokens_limited_to
from tenants.access.services.guards import access_locked
from tenants.access.services.limited_tokens import limited_tokens_revoke
from tenants.access.services.roles import role_replace
from tenants.signin.invitations import invitation_create, invitation_revoke
from tenants.signin.models import Invitation
from tenants.signin.selectors import invitations_to_roles
from tenants.validation import CONFLICT, blaming, mail_address_read

Charge = Participant | Entity


@transaction.atomic
def colleague_invite(*, actor: Actor, record: Charge, email: str, action: Action) -> Invitation:
    """It takes the place of an earlier invitation to the address."""
    require(actor, Action.ADMIN, record)
    with blaming("email"):
        email = mail_address_read(email)
    if any(holder.email == email for holder in role_holders(record)):
        message = gettext("This person has access already. Change their role instead.")
        raise ValidationError({"email": ValidationError(message, code=CONFLICT)})
    for earlier in invitations_to_roles(record).filter(email=email):
        invitation_revoke(actor=actor, invitation=earlier)
    group_name = role_group_name(action, record)
    invitation = invitation_create(actor=actor, email=email, group_name=group_name)
    change_announce(actor, record, "invited", person=email, role=action)
    return invitation


@transaction.atomic
def colleague_uninvite(*, actor: Actor, record: Charge, invitation: Invitation) -> None:
    require(actor, Action.ADMIN, record)
    if invitation.group_name not in role_group_actions(record):
        raise ValidationError(gettext("This invitation is to something else."))
    invitation_revoke(actor=actor, invitation=invitation)
    change_announce(actor, record, "uninvited", person=invitation.email)


def colleague_role_set(
    *, actor: Actor, record: Charge, subject: Subject, action: Action | None
) -> None:
    """Give someone who has a role another, or with None, remove them."""
    with access_locked():
        require(actor, Action.ADMIN, record)
        held = role_holders(record).get(subject)
        if held is None:
            raise ValidationError(gettext("This person has been removed already."), code=CONFLICT)
        if held == action:
            return
        if isinstance(record, Participant) and action != Action.ADMIN:
            _other_administrator_require(record, subject)
        # Before their own role goes, which an actor who steps down needs for these.
        revoked = [] if action == Action.ADMIN else _loose_ends_cut(actor, record, subject)
        if action is None and isinstance(record, Participant):
            _delegations_end(actor, record, subject)
        role_replace(actor=actor, subject=subject, action=action, record=record)
        change = "role_changed" if action else "removed"
        change_announce(
            actor, record, change, also=[subject], person=subject, role=action, revoked=revoked
        )


def _other_administrator_require(participant: Participant, leaver: Subject) -> None:
    administrators = people_administering([participant.resource])
    if list(administrators[:2]) == [leaver]:
        message = gettext("This is the last administrator. Make someone else one first.")
        raise ValidationError(message, code=CONFLICT)


def _loose_ends_cut(actor: Actor, record: Charge, subject: Subject) -> list[str]:
    """End the invitations and tokens that could let them back in, and name the tokens."""
    theirs = Q(subject=subject) | Q(email=subject.email or "")
    for invitation in invitations_to_roles(record).filter(theirs):
        invitation_revoke(actor=actor, invitation=invitation)
    made = tokens_limited_to(record).filter(created_by=subject)
    return [each.purpose for each in limited_tokens_revoke(actor=actor, record=record, tokens=made)]


def _delegations_end(actor: Actor, participant: Participant, subject: Subject) -> None:
    resources = subject.memberships.values_list("group__role_resource", flat=True)
    uids = [resource.partition(":")[2] for resource in resources]
    for entity in participant.entities.filter(uid__in=uids):
        role_replace(actor=actor, subject=subject, action=None, record=entity)
