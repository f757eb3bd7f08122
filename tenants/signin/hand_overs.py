"""Takes a person to a second host, where their passkeys do not work, to add one there."""

from datetime import timedelta
from typing import Any

from allauth.mfa.webauthn.internal.auth import WebAuthn
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone
from django_scopes import scope

from tenants.access.actors import Actor
from tenants.access.models import Account, Route, Subject
from tenants.audit.services import audit_record
from tenants.signin.links import secret_hash, secret_new
from tenants.signin.models import HandOver

HAND_OVER_LIFETIME = timedelta(minutes=5)


@transaction.atomic
def hand_over_create(*, account: Account, subject: Subject) -> str:
    """A link into the subject's tenant, for a caller that has just confirmed the account."""
    if subject.account_id != account.pk:
        raise PermissionDenied("A person makes a hand-over only for themselves.")
    secret = secret_new()
    with scope(tenant=subject.tenant):
        HandOver.objects.filter(subject=subject).delete()
        HandOver.objects.create(
            subject=subject,
            sha256=secret_hash(secret),
            expires_at=timezone.now() + HAND_OVER_LIFETIME,
        )
        actor = Actor(subject.tenant, Route.PORTAL, subject)
        audit_record(actor=actor, action="hand_over.created", target=subject)
    return subject.tenant.url(f"/accounts/hand-over/{secret}/")


@transaction.atomic
def hand_over_redeem(*, hand_over: HandOver, name: str, credential: dict[str, Any]) -> None:
    """Use the link up on a verified credential. It signs nobody in."""
    deleted, _ = HandOver.objects.filter(pk=hand_over.pk).delete()
    if not deleted:
        raise PermissionDenied("This link has been used.")
    WebAuthn.add(hand_over.subject.account, name, credential)
