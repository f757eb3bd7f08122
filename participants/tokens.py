"""An organisation's API tokens. Its administrators hear of each one."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import Exists, OuterRef

from participants.announcements import change_announce
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.models import Action, GroupMember, Token
from tenants.access.resources import covering_resources, role_group_name
from tenants.access.selectors import people_administering, tokens_limited_to
from tenants.access.services.limited_tokens import limited_token_create, limited_tokens_revoke


@dataclass(frozen=True)
class TokenStanding:
    token: Token
    may_write: bool
    # False once its maker has ceased to administer the organisation, which stops it.
    is_backed: bool


def token_standings(participant: Participant) -> list[TokenStanding]:
    """Those that are not revoked, newest first."""
    editors = role_group_name(Action.WRITE, participant)
    makers = people_administering(covering_resources(participant))
    tokens = tokens_limited_to(participant).filter(revoked_at=None).select_related("created_by")
    described = tokens.order_by("-pk").annotate(
        writes=Exists(GroupMember.objects.filter(subject=OuterRef("subject"), group__name=editors)),
        backed=Exists(makers.filter(pk=OuterRef("created_by"))),
    )
    return [TokenStanding(token, token.writes, token.backed) for token in described]


@transaction.atomic
def organisation_token_create(
    *, actor: Actor, participant: Participant, action: Action, purpose: str, days: int
) -> str:
    """Returns the secret."""
    secret = limited_token_create(
        actor=actor, record=participant, action=action, purpose=purpose, days=days
    )
    change_announce(actor, participant, "token_created", purpose=purpose, role=action, days=days)
    return secret


@transaction.atomic
def organisation_token_revoke(*, actor: Actor, participant: Participant, token: Token) -> None:
    tokens = Token.objects.filter(pk=token.pk)
    if limited_tokens_revoke(actor=actor, record=participant, tokens=tokens):
        change_announce(actor, participant, "token_revoked", purpose=token.purpose)
