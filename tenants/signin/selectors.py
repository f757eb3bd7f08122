from urllib.parse import urlsplit

from django.db.models import QuerySet
from django.utils import timezone
from django_scopes import scopes_disabled

from tenants.access.models import Account, Subject
from tenants.models import Tenant
from tenants.signin.links import secret_hash
from tenants.signin.models import HandOver, IdentityProvider, Invitation, ProviderIdentity


def subjects_everywhere(account: Account) -> list[Subject]:
    """The account's subjects in all tenants, each with its tenant."""
    with scopes_disabled():
        return list(Subject.objects.filter(account=account).select_related("tenant").order_by("pk"))


def host_of(tenant: Tenant) -> str:
    """What WebAuthn binds a passkey to. The port and the path play no part."""
    return urlsplit(tenant.issuer).hostname or ""


def subjects_on_other_hosts(account: Account, tenant: Tenant) -> list[Subject]:
    return [
        subject
        for subject in subjects_everywhere(account)
        if subject.is_active
        and subject.tenant.enabled
        and host_of(subject.tenant) != host_of(tenant)
    ]


def hand_over_find(secret: str) -> HandOver | None:
    return (
        HandOver.objects.select_related("subject__account")
        .filter(sha256=secret_hash(secret), expires_at__gt=timezone.now())
        .filter(subject__is_active=True, subject__account__is_active=True)
        .first()
    )


def provider_enabled() -> IdentityProvider | None:
    return IdentityProvider.objects.filter(is_enabled=True).first()


def account_identified(*, issuer: str, sub: str) -> Account | None:
    identities = ProviderIdentity.objects.filter(issuer=issuer, sub=sub, subject__is_active=True)
    identity = identities.select_related("subject__account").first()
    return identity.subject.account if identity else None


def invitations_unanswered() -> QuerySet[Invitation]:
    """Neither accepted nor revoked. Those that have expired can still be sent again."""
    return Invitation.objects.filter(accepted_at=None, revoked_at=None)


def invitation_find(sha256: str) -> Invitation | None:
    return invitations_unanswered().filter(sha256=sha256, expires_at__gt=timezone.now()).first()
