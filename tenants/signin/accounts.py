"""Changes to an account's password and factors, which belong to no tenant."""

from typing import Any

from allauth.mfa.models import Authenticator
from django.contrib.auth.hashers import make_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext
from django_scopes import scope, scopes_disabled

from tenants.access.actors import Actor
from tenants.access.models import Account, Route, Subject
from tenants.access.services.subjects import person_ensure
from tenants.audit.services import audit_record
from tenants.models import current_tenant
from tenants.signin.models import HandOver
from tenants.signin.selectors import account_is_in_use, subjects_everywhere


@transaction.atomic
def account_audit(*, account: Account, action: str, **details: Any) -> None:
    """Record a person's change to their own account in each tenant that relies on it."""
    for subject in _confirmed_subjects(account):
        with scope(tenant=subject.tenant):
            actor = Actor(subject.tenant, Route.PORTAL, subject)
            audit_record(actor=actor, action=action, target=subject, **details)


def account_claim(email: str) -> Account:
    """The account for a first credential. A mailed link gives none to one that is in use."""
    account, _ = Account.objects.select_for_update().get_or_create(
        email=email, defaults={"password": make_password(None)}
    )
    if account_is_in_use(account):
        raise ValidationError(gettext("This address has an account. Sign in to accept."))
    return account


def subject_admit(account: Account) -> Subject:
    """The account's subject here, made if need be, for a caller that holds its mailed link."""
    system = Actor.system(current_tenant(), Route.PORTAL)
    subject = person_ensure(actor=system, email=account.email)
    if not (subject.is_active and account.is_active):
        raise ValidationError(
            gettext("Your access here was ended. An administrator must restore it first.")
        )
    return subject


@transaction.atomic
def password_store(*, account: Account, password: str, action: str) -> None:
    """Store a validated password, for a caller that knows it comes from the account's owner."""
    account.set_password(password)
    account.save(update_fields=["password"])
    hand_overs_discard(account)
    account_audit(account=account, action=action)


def hand_overs_discard(account: Account) -> None:
    """An open link would let whoever had the old credentials add a passkey."""
    with scopes_disabled():
        HandOver.objects.filter(account=account).delete()


@transaction.atomic
def factors_reset(*, actor: Actor, account: Account) -> int:
    """Remove all of an account's factors, end its sessions, and return how many factors it had."""
    if actor.subject is not None or actor.route != Route.COMMAND:
        raise PermissionDenied("Second factors are reset only on the command line.")
    removed: int = Authenticator.objects.filter(user=account).delete()[0]
    for subject in subjects_everywhere(account):
        with scope(tenant=subject.tenant):
            # Whoever has the lost device may be signed in with it.
            subject.signed_out_at = timezone.now()
            subject.save(update_fields=["signed_out_at"])
            system = Actor.system(subject.tenant, actor.route)
            if subject.is_confirmed:
                audit_record(actor=system, action="factors.reset", target=subject, removed=removed)
    hand_overs_discard(account)
    return removed


def _confirmed_subjects(account: Account) -> list[Subject]:
    return [subject for subject in subjects_everywhere(account) if subject.is_confirmed]
