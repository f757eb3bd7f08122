from federations.selectors.access import federations_granted
from tenants.access.models import Action
from tenants.access.rules import Grants


def is_overseer(grants: Grants) -> bool:
    """Whether they may read the tenant, or at least one of its federations."""
    return grants.cover_tenant(Action.READ) or federations_granted(grants, Action.READ).exists()
