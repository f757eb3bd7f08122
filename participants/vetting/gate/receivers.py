"""What becomes of an account's factors, in each tenant, when it uses or loses an authenticator."""

from functools import partial
from typing import Any

from allauth.mfa.models import Authenticator
from allauth.mfa.signals import authenticator_used
from django.db import transaction
from django.db.models.signals import post_delete, pre_delete
from django.dispatch import receiver
from django.http import HttpRequest
from django_scopes import scope, scopes_disabled

from participants.vetting.authority import Caller
from participants.vetting.gate.models import PausedForm
from participants.vetting.gate.selectors import factors_that_count
from participants.vetting.models import SecondFactor
from participants.vetting.services.registering import own_factor_revoke
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.access.sessions import session_factor_note
from tenants.uploads.sealed_files import file_delete


@receiver(authenticator_used)
def use_note(*, request: HttpRequest, authenticator: Authenticator, **_: Any) -> None:
    """Only where it is vetted by now, so that other tenants' requests have nothing to look up."""
    with scopes_disabled():
        factors = list(factors_that_count().filter(authenticator=authenticator))
    if factors:
        # So that a copy of the cookie, taken earlier, does not rise with it.
        request.session.cycle_key()
    for factor in factors:
        session_factor_note(request.session, factor.tenant_id, factor.uid)


# allauth's own signal comes once the link to the factors is gone, and not at all for a reset.
@receiver(pre_delete, sender=Authenticator)
def factors_revoke(*, instance: Authenticator, origin: Any, **_: Any) -> None:
    live = SecondFactor._base_manager.filter(
        authenticator=instance, status__in=SecondFactor.LIVE, tenant__deleted_at=None
    )
    by_its_holder = origin is instance
    for factor in live.select_related("tenant", "identity").order_by("pk"):
        # As the deployment, since no tenant's rules may keep an authenticator on an account.
        system = Actor.system(factor.tenant, Route.PORTAL if by_its_holder else Route.COMMAND)
        caller = Caller(system, factor.identity if by_its_holder else None)
        with scope(tenant=factor.tenant):
            own_factor_revoke(
                caller=caller, identity=factor.identity, external_id=factor.external_id
            )


@receiver(post_delete, sender=PausedForm)
def uploads_delete(*, instance: PausedForm, **_: Any) -> None:
    for name in instance.upload_names:
        transaction.on_commit(partial(file_delete, name), robust=True)
