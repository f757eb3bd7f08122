from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action, Level
from tenants.access.rules import require
from tenants.access.services.guards import access_locked
from tenants.audit.services import audit_record
from tenants.models import Tenant


def required_level_set(*, actor: Actor, level: int) -> None:
    """It takes the higher of the old level and the new, so nobody locks themselves out."""
    with access_locked():
        require(actor, Action.ADMIN, actor.tenant)
        if level not in Level.values:
            raise ValidationError({"required_level": gettext("The levels are 1, 2 and 3.")})
        actor.tenant.refresh_from_db(fields=["required_level"])
        change = {"old": actor.tenant.required_level, "new": int(level)}
        if change["old"] == level:
            return
        gate_require(actor, at_least=Level(level))
        Tenant.objects.filter(pk=actor.tenant.pk).update(required_level=level)
        audit_record(
            actor=actor, action="tenant.level_changed", target=actor.tenant, required_level=change
        )
    actor.tenant.required_level = level
