"""How sure the portal is of who is acting, and the gate that demands it."""

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext

from tenants.access.actors import Actor
from tenants.access.models import Level


class StepUpRequired(PermissionDenied):
    """The actor has the right, but must first use a vetted factor of this level."""

    def __init__(self, level: Level) -> None:
        message = gettext("This needs a vetted second factor of level %(level)d.")
        super().__init__(message % {"level": level})
        self.level = level


def level_require(actor: Actor, level: Level) -> None:
    """The deployment itself passes, so the command line is the way back in."""
    if actor.subject is not None and actor.level < level:
        raise StepUpRequired(level)
