"""Takes a person to a second host, where their passkeys do not work, to add one there."""

from datetime import timedelta
from typing import Any

from allauth.mfa.webauthn.internal.auth import WebAuthn
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext
from django_scopes import scope

from tenants.access.hashing import secret_hash, secret_new
from tenants.access.models import Account
from tenants.models import Tenant
from tenants.signin.accounts import account_audit, hand_overs_discard
from tenants.signin.models import HandOver

HAND_OVER_LIFETIME = timedelta(minutes=5)


@transaction.atomic
def hand_over_create(*, account: Account, tenant: Tenant) -> str:
    """A link into another tenant, for a caller that has just confirmed the account."""
    secret = secret_new()
    hand_overs_discard(account)
    with scope(tenant=tenant):
        HandOver.objects.create(
            account=account,
            sha256=secret_hash(secret),
            expires_at=timezone.now() + HAND_OVER_LIFETIME,
        )
    account_audit(account=account, action="hand_over.created")
    return tenant.url(f"/accounts/hand-over/{secret}/")


@transaction.atomic
def hand_over_redeem(*, hand_over: HandOver, name: str, credential: dict[str, Any]) -> None:
    """Use the link up on a verified credential. It signs nobody in."""
    deleted, _ = HandOver.objects.filter(pk=hand_over.pk).delete()
    if not deleted:
        raise PermissionDenied(gettext("This link has been used."))
    WebAuthn.add(hand_over.account, name, credential)
