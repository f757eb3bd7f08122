from typing import Any

from allauth.mfa.models import Authenticator
from allauth.mfa.signals import authenticator_removed
from django.contrib.auth.signals import user_logged_in
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.http import HttpRequest
from django_scopes import scope

from tenants.access.models import Account, Subject
from tenants.access.sessions import session_begin
from tenants.signin.accounts import account_audit


@receiver(user_logged_in)
def on_signed_in(request: HttpRequest, user: Account, **kwargs: Any) -> None:
    session_begin(request)
    if base_url := request.META.get("portal.base_url"):
        # Signing in at a tenant's own address is the person's word that they belong there.
        with scope(tenant=base_url.tenant):
            Subject.objects.filter(account=user, is_confirmed=False).update(is_confirmed=True)


# allauth's own signal comes after the commit, too late for the change's transaction.
@receiver(post_save, sender=Authenticator)
def on_factor_saved(instance: Authenticator, created: bool, raw: bool, **kwargs: Any) -> None:
    if created and not raw:
        account_audit(account=instance.user, action="factor.added", kind=str(instance.type))


@receiver(authenticator_removed)
def on_factor_removed(authenticator: Authenticator, **kwargs: Any) -> None:
    # It has lost its primary key by now, so a restore knows it by its age.
    which = {"kind": authenticator.type, "added_at": authenticator.created_at.isoformat()}
    account_audit(account=authenticator.user, action="factor.removed", **which)
