"""Lets a stranger in on proof of their mail address. Until then, there is no account or subject."""

from datetime import timedelta

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from tenants.access.actors import Actor
from tenants.access.hashing import secret_hash, secret_new
from tenants.access.models import Account, Route, Subject
from tenants.audit.services import audit_record
from tenants.models import current_tenant
from tenants.signin.accounts import account_claim, password_store, subject_admit
from tenants.signin.models import SignUp

SIGN_UP_LIFETIME = timedelta(days=1)
# So that nobody fills a stranger's mailbox. Its owner has that many links that work.
MAX_OPEN_SIGN_UPS = 5


@transaction.atomic
def sign_up_create(*, email: str) -> str | None:
    """A secret to mail to a checked address, or None if it has enough. It looks at no account."""
    now = timezone.now()
    SignUp.objects.filter(expires_at__lte=now).delete()
    if SignUp.objects.filter(email=email).count() >= MAX_OPEN_SIGN_UPS:
        return None
    secret = secret_new()
    SignUp.objects.create(
        email=email, sha256=secret_hash(secret), expires_at=now + SIGN_UP_LIFETIME
    )
    return secret


@transaction.atomic
def sign_up_discard(*, secret: str) -> None:
    SignUp.objects.filter(sha256=secret_hash(secret)).delete()


@transaction.atomic
def sign_up_finish(*, sign_up: SignUp, account: Account) -> Subject:
    """Use up the address's links, for a caller that holds one and knows the account."""
    if account.email != sign_up.email:
        raise PermissionDenied(gettext("This link is for another address."))
    # Of two requests at once, only one deletes the rows.
    deleted, _ = SignUp.objects.filter(email=sign_up.email).delete()
    if not deleted:
        raise ValidationError(gettext("This link has been used."))
    subject = subject_admit(account)
    person = Actor(current_tenant(), Route.PORTAL, subject)
    audit_record(actor=person, action="subject.signed_up", target=subject)
    return subject


@transaction.atomic
def sign_up_finish_with_password(*, sign_up: SignUp, password: str) -> Account:
    account = account_claim(sign_up.email)
    sign_up_finish(sign_up=sign_up, account=account)
    password_store(account=account, password=password, action="password.set")
    return account
