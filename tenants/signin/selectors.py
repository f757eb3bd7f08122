from datetime import datetime
from urllib.parse import urlsplit

from django.db.models import Q, QuerySet
from django.utils import timezone
from django_scopes import scopes_disabled

from tenants.access.hashing import secret_hash
from tenants.access.models import Account, Subject
from tenants.access.resources import role_group_actions
from tenants.models import PublicRecord, Tenant
from tenants.signin.models import HandOver, IdentityProvider, Invitation, ProviderIdentity, SignUp


def subjects_everywhere(account: Account) -> list[Subject]:
    """The account's subjects in all tenants, each with its tenant."""
    with scopes_disabled():
        return list(Subject.objects.filter(account=account).select_related("tenant").order_by("pk"))


def host_of(tenant: Tenant) -> str:
    """What WebAuthn binds a passkey to. The port and the path play no part."""
    return urlsplit(tenant.issuer).hostname or ""


def tenants_on_other_hosts(account: Account, tenant: Tenant) -> list[Tenant]:
    """Those that the person belongs to or is invited to. An invitation is accepted signed in."""
    with scopes_disabled():
        subjects = Subject.objects.filter(account=account, is_active=True, is_confirmed=True)
        invitations = _invitations_open().filter(email=account.email)
        theirs = Q(pk__in=subjects.values("tenant")) | Q(pk__in=invitations.values("tenant"))
        tenants = Tenant.objects.filter(theirs, enabled=True).order_by("pk")
        return [each for each in tenants if host_of(each) != host_of(tenant)]


def reset_tenant(account: Account, asked_at: Tenant) -> Tenant:
    """Whose host a reset link may lead to. Any tenant can name an address, and owns its host."""
    known = [s.tenant for s in subjects_everywhere(account) if s.is_confirmed and s.tenant.enabled]
    return asked_at if asked_at in known or not known else known[0]


def account_is_in_use(account: Account) -> bool:
    """False for an address that a tenant has only named, and that nobody has acted for."""
    has_credentials = account.has_usable_password() or account.last_login is not None
    return has_credentials or any(each.is_confirmed for each in subjects_everywhere(account))


def hand_over_find(secret: str) -> HandOver | None:
    return (
        HandOver.objects.select_related("account")
        .filter(sha256=secret_hash(secret), expires_at__gt=timezone.now(), account__is_active=True)
        .first()
    )


def sign_up_find(secret: str) -> SignUp | None:
    return SignUp.objects.filter(sha256=secret_hash(secret), expires_at__gt=timezone.now()).first()


def provider_enabled() -> IdentityProvider | None:
    return IdentityProvider.objects.filter(is_enabled=True).first()


def provider_has_signed_out(began_at: datetime) -> bool:
    """Whether a session that came through the provider at that time has been ended."""
    ended = Q(is_enabled=False) | Q(signed_out_at__gte=began_at)
    return IdentityProvider.objects.filter(ended).exists()


def account_identified(*, issuer: str, sub: str) -> Account | None:
    identities = ProviderIdentity.objects.filter(issuer=issuer, sub=sub, subject__is_active=True)
    identity = identities.select_related("subject__account").first()
    return identity.subject.account if identity else None


def invitations_unanswered() -> QuerySet[Invitation]:
    """Neither accepted nor revoked. Those that have expired can still be sent again."""
    return Invitation.objects.filter(accepted_at=None, revoked_at=None)


def invitations_to_roles(record: PublicRecord) -> QuerySet[Invitation]:
    return invitations_unanswered().filter(group_name__in=role_group_actions(record))


def invitation_find(sha256: str) -> Invitation | None:
    return _invitations_open().filter(sha256=sha256).first()


def _invitations_open() -> QuerySet[Invitation]:
    return invitations_unanswered().filter(expires_at__gt=timezone.now())
