"""An account's passkeys and app, as far as they can be vetted in this tenant."""

from allauth.mfa.models import Authenticator

from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.models import SecondFactor
from tenants.access.models import Subject
from tenants.models import current_tenant
from tenants.signin.passkeys import passkey_host
from tenants.signin.selectors import host_of


def authenticators_of(account_id: int | None) -> list[Authenticator]:
    """Oldest first. A passkey works only on the host where it was made."""
    host = host_of(current_tenant())
    rows = Authenticator.objects.filter(user=account_id, type__in=list(FACTOR_TYPES))
    return [
        each
        for each in rows.order_by("pk")
        if each.type != Authenticator.Type.WEBAUTHN or passkey_host(each) == host
    ]


def authenticators_unregistered(subject: Subject) -> list[Authenticator]:
    live = SecondFactor.objects.filter(identity__subject=subject, status__in=SecondFactor.LIVE)
    registered = set(live.values_list("authenticator", flat=True))
    return [each for each in authenticators_of(subject.account_id) if each.pk not in registered]


def authenticator_name(authenticator: Authenticator) -> str:
    return str(authenticator.data.get("name") or FACTOR_TYPES[authenticator.type].label)
