"""Tokens and sign-in links. Each secret is shown once, and only its hash is stored."""

from datetime import timedelta

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.hashing import secret_hash, secret_new
from tenants.access.models import Action, Route, SignInLink, Subject, Token
from tenants.access.resources import resource_find
from tenants.access.rules import is_allowed, require
from tenants.audit.services import audit_record
from tenants.models import current_tenant
from tenants.validation import fields_assign

SIGN_IN_LINK_LIFETIME = timedelta(hours=1)
MAX_TOKEN_DAYS = 3650
LAST_USE_PRECISION = timedelta(minutes=1)


@transaction.atomic
def token_create(
    *,
    actor: Actor,
    subject: Subject,
    purpose: str = "",
    days: int | None = None,
    stepup_role: str = "",
) -> str:
    """A person makes their own tokens, and an administrator those of services."""
    if stepup_role and subject.kind == Subject.Kind.PERSON:
        raise ValidationError({"stepup_role": "A Stepup role is for an application's service."})
    if stepup_role or subject != actor.subject:
        require(actor, Action.ADMIN, actor.tenant)
        if subject.kind == Subject.Kind.PERSON:
            raise ValidationError({"subject": "Only the person themselves makes their tokens."})
    return token_issue(actor, subject, purpose=purpose, days=days, stepup_role=stepup_role)


def token_issue(
    actor: Actor,
    subject: Subject,
    *,
    purpose: str,
    days: int | None,
    limited_to: str = "",
    stepup_role: str = "",
) -> str:
    """Store a token and return its secret, for a service that has checked the actor."""
    gate_require(actor)
    # The prefix lets secret scanners recognise a leaked token.
    secret = f"fpt_{secret_new()}"
    expires_at = None if days is None else timezone.now() + timedelta(days=days)
    token = Token(
        subject=subject, sha256=secret_hash(secret), expires_at=expires_at, **actor.assurance
    )
    token.created_by_id, token.limited_to = actor.person_id, limited_to
    texts = {"purpose": purpose, "stepup_role": stepup_role}
    fields_assign(token, texts, allowed=tuple(texts))
    token.save()
    audit_record(actor=actor, action="token.created", target=token, within=subject)
    return secret


@transaction.atomic
def tokens_revoke(*, actor: Actor, tokens: QuerySet[Token]) -> int:
    """Revoke those that are not revoked yet, and return how many that was."""
    live = list(tokens.filter(revoked_at=None).select_related("subject"))
    if any(token.subject != actor.subject for token in live):
        require(actor, Action.ADMIN, actor.tenant)
    for token in live:
        token_end(actor, token)
    return len(live)


def token_end(actor: Actor, token: Token) -> None:
    """Revoke it, for a service that has checked the actor."""
    token.revoked_at = timezone.now()
    token.save(update_fields=["revoked_at"])
    audit_record(actor=actor, action="token.revoked", target=token, within=token.subject)


def token_use(secret: str) -> Token | None:
    """The tenant's live token with this secret, noted as used."""
    now = timezone.now()
    token = (
        Token.objects.select_related("subject")
        .filter(sha256=secret_hash(secret), revoked_at=None, subject__is_active=True)
        .filter(Q(expires_at=None) | Q(expires_at__gt=now))
        .exclude(subject__account__is_active=False)
        .first()
    )
    if token and token.limited_to and not _maker_still_administers(token):
        return None
    # Not on every request, or each read through an API would be a write.
    if token and (token.last_used_at is None or now - token.last_used_at > LAST_USE_PRECISION):
        token.last_used_at = now
        with transaction.atomic():
            Token.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


def _maker_still_administers(token: Token) -> bool:
    """Asked at each use, since there are many ways to lose a right, and they know the secret."""
    maker, record = token.created_by, resource_find(token.limited_to)
    if maker is None or record is None:
        return False
    return is_allowed(Actor(current_tenant(), Route.API, maker), Action.ADMIN, record)


@transaction.atomic
def sign_in_link_create(*, actor: Actor, subject: Subject) -> str:
    # A session is the account's in every tenant, so no tenant's administrator may mint one.
    if not actor.is_deployment_operator:
        raise PermissionDenied("Only a deployment operator makes sign-in links.")
    gate_require(actor)
    if not (subject.is_active and subject.account and subject.account.is_active):
        raise ValidationError(f"{subject} is not an active person, and cannot sign in.")
    now = timezone.now()
    secret = secret_new()
    SignInLink.objects.filter(expires_at__lte=now).delete()
    SignInLink.objects.create(
        subject=subject, sha256=secret_hash(secret), expires_at=now + SIGN_IN_LINK_LIFETIME
    )
    audit_record(actor=actor, action="sign_in_link.created", target=subject)
    return actor.tenant.url(f"/sign-in/{secret}")


def sign_in_link_redeem(*, secret: str) -> Subject | None:
    """Use the link up, and return whom it signs in."""
    links = SignInLink.objects.filter(
        sha256=secret_hash(secret),
        expires_at__gt=timezone.now(),
        subject__is_active=True,
        subject__account__is_active=True,
    )
    link = links.select_related("subject__account").first()
    if link is None:
        return None
    with transaction.atomic():
        # Of two requests at once, only one deletes the row.
        deleted, _ = link.delete()
        if not deleted:
            return None
        actor = Actor(current_tenant(), Route.ADMIN, link.subject)
        audit_record(actor=actor, action="sign_in_link.used", target=link.subject)
    return link.subject
