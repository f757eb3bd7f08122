"""Tokens that a record's administrators make, each for a new service that holds nothing else."""

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from tenants.access.actors import Actor
from tenants.access.models import Action, Subject, Token
from tenants.access.rules import require
from tenants.access.selectors import role_group, tokens_limited_to
from tenants.access.services.credentials import token_end, token_issue
from tenants.access.services.guards import access_locked
from tenants.access.services.members import member_join
from tenants.access.services.roles import role_replace
from tenants.audit.services import audit_record
from tenants.models import PublicRecord

MAX_LIMITED_TOKENS = 20
MAX_LIMITED_TOKEN_DAYS = 730


def limited_token_create(
    *, actor: Actor, record: PublicRecord, action: Action, purpose: str, days: int
) -> str:
    """Returns the secret. No such token has `admin`, with which it could outlast its maker."""
    with access_locked():
        require(actor, Action.ADMIN, record)
        if actor.subject is None or actor.subject.pk != actor.person_id:
            raise PermissionDenied(gettext("Only a person makes such a token, in their own name."))
        if action == Action.ADMIN:
            raise ValidationError({"action": gettext("A token may read or change, and no more.")})
        if not 1 <= days <= MAX_LIMITED_TOKEN_DAYS:
            message = gettext("A token lasts 1 to %(days)d days.")
            raise ValidationError({"days": message % {"days": MAX_LIMITED_TOKEN_DAYS}})
        live = tokens_limited_to(record).filter(revoked_at=None, expires_at__gt=timezone.now())
        if live.count() >= MAX_LIMITED_TOKENS:
            message = gettext("There are %(count)d tokens already. Revoke one first.")
            raise ValidationError(message % {"count": MAX_LIMITED_TOKENS})

        service = Subject(kind=Subject.Kind.SERVICE)
        service.name = f"token-{service.uid}"
        service.save()
        audit_record(actor=actor, action="subject.created", target=service, kind=service.kind)
        member_join(actor, role_group(action, record), service)
        return token_issue(actor, service, purpose=purpose, days=days, limited_to=record.resource)


def limited_tokens_revoke(
    *, actor: Actor, record: PublicRecord, tokens: QuerySet[Token]
) -> list[Token]:
    """Revoke those of them that are the record's and not revoked yet, and return these."""
    with access_locked():
        require(actor, Action.ADMIN, record)
        own = tokens.filter(limited_to=record.resource, revoked_at=None)
        ending = list(own.select_related("subject"))
        for token in ending:
            token_end(actor, token)
            role_replace(actor=actor, subject=token.subject, action=None, record=record)
    return ending
