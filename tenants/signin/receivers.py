from typing import Any

from allauth.mfa.models import Authenticator
from allauth.mfa.signals import authenticator_removed
from django.contrib.auth.signals import user_logged_in
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.http import HttpRequest

from tenants.access.sessions import session_begin
from tenants.signin.accounts import account_audit


@receiver(user_logged_in)
def on_signed_in(request: HttpRequest, **kwargs: Any) -> None:
    session_begin(request)


# allauth's own signal comes after the commit, too late for the change's transaction.
@receiver(post_save, sender=Authenticator)
def on_factor_saved(instance: Authenticator, created: bool, raw: bool, **kwargs: Any) -> None:
    if created and not raw:
        account_audit(account=instance.user, action="factor.added", kind=str(instance.type))


@receiver(authenticator_removed)
def on_factor_removed(authenticator: Authenticator, **kwargs: Any) -> None:
    account_audit(account=authenticator.user, action="factor.removed", kind=authenticator.type)
