"""Who may approve. The command line passes four eyes, and so is the way back in."""

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext

from federations.models import ChangeRequest, Federation
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.validation import CONFLICT


def needs_second_person(actor: Actor, federation: Federation) -> bool:
    return federation.four_eyes and actor.subject is not None


def approves_alone(actor: Actor, grants: Grants, federation: Federation) -> bool:
    """Whether the actor's own change is approved as it is made."""
    return grants.allow(Action.WRITE, federation) and not needs_second_person(actor, federation)


def has_part_in(actor: Actor, request: ChangeRequest) -> bool:
    """Whether four eyes keep the actor from approving it."""
    return needs_second_person(actor, request.federation) and actor.person_id in request.author_ids


def second_person_require(actor: Actor, federation: Federation, request: ChangeRequest) -> None:
    if not needs_second_person(actor, federation):
        return
    if actor.person_id is None:
        raise PermissionDenied(
            gettext("Four eyes need a person to approve, and no person has made this token.")
        )
    if actor.person_id in request.author_ids:
        raise PermissionDenied(
            gettext("You have a part in this request, so another person must approve it.")
        )


def four_eyes_off_require(actor: Actor, federation: Federation) -> None:
    """For what no request could show a second person in full."""
    if needs_second_person(actor, federation):
        message = gettext("For this, switch four eyes off first, or use the command line.")
        raise ValidationError(message, code=CONFLICT)
