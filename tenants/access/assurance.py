"""How sure the portal is of who is acting, and the gate that demands it."""

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext

from tenants.access.actors import Actor
from tenants.access.models import Level


class StepUpRequired(PermissionDenied):
    """The actor has the right, but must first use a vetted factor of this level.

    A page that shows refusals in its form lets this one through, so that the factor is asked for.
    """

    def __init__(self, level: Level, advice: str = "") -> None:
        message = gettext("This needs a vetted second factor of level %(level)d.")
        super().__init__(f"{message % {'level': level}} {advice}".strip())
        self.level = level


def gate_require(actor: Actor, *, at_least: Level = Level.NONE) -> None:
    """For a service that approves, changes keys or policy, grants rights or makes a token.

    Call it after the check of rights, so that nobody fetches their key only to be refused.
    """
    level = Level(max(actor.tenant.required_level, at_least))
    if actor.level < level and not actor.has_deployments_word:
        advice = gettext("Use a token that was made with one.") if actor.token else ""
        raise StepUpRequired(level, advice)


def level_require(actor: Actor, level: Level) -> None:
    """For what needs the person there and then, whatever the tenant has set: vetting, above all.

    The level that a token or a job carries does not count. The command line passes.
    """
    is_present = not (actor.token or actor.acting_subject or actor.is_deferred)
    if actor.subject is not None and (actor.level if is_present else Level.NONE) < level:
        raise StepUpRequired(level)
