from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext
from django_scopes import scope

from federation_portal.recovery.replay import deferred_replay
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Route
from tenants.audit.selectors import FOR_OPERATORS
from tenants.audit.services import audit_record
from tenants.keys.holds import restores_held
from tenants.models import Tenant
from tenants.registry.services import Authority
from tenants.validation import CONFLICT


@transaction.atomic
def restore_confirm(*, by: Authority) -> list[str]:
    """An operator's word that nothing withdrawn is still in force. Signing then resumes.

    Returns what there is to say about the withdrawals that had waited for a signature.
    """
    if isinstance(by, Actor):
        operator_require(by)
        gate_require(by)
    restore = restores_held().select_for_update().first()
    if restore is None:
        raise ValidationError(gettext("No restore awaits confirmation."), code=CONFLICT)
    restore.is_held, restore.confirmed_at = False, timezone.now()
    restore.save()
    for tenant in Tenant.objects.all():
        with scope(tenant=tenant):
            action = f"{FOR_OPERATORS}restore_confirmed"
            audit_record(actor=_actor_in(tenant, by), action=action, target=tenant)
    return deferred_replay(restore)


def operator_require(actor: Actor) -> None:
    if not actor.is_deployment_operator:
        raise PermissionDenied(gettext("Only a deployment operator confirms a restore."))


def _actor_in(tenant: Tenant, by: Authority) -> Actor:
    """An operator is a subject of their own tenant only."""
    if isinstance(by, Route):
        return Actor.system(tenant, by)
    return by if by.tenant == tenant else Actor.system(tenant, by.route)
