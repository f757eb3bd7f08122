import re
from collections.abc import Collection
from typing import Any

from django.contrib.auth.hashers import make_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Account, Action, Subject
from tenants.access.rules import require
from tenants.access.services.guards import access_locked, keeping_an_administrator
from tenants.audit.selectors import FOR_OPERATORS
from tenants.audit.services import audit_record
from tenants.validation import blaming, fields_assign, mail_address_read

EDITABLE_FIELDS = ("display_name", "is_active", "extensions")

# No colon, which would end the name in HTTP Basic, and no @, which marks a person.
_SERVICE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")


def subject_create(
    *, actor: Actor, name: str, kind: Subject.Kind, email: str = "", **fields: Any
) -> Subject:
    """With `email`, the person is the account at that address, which is made if need be."""
    with access_locked():
        require(actor, Action.ADMIN, actor.tenant)
        with blaming("name"):
            _login_check(name, kind)
        if Subject.objects.filter(name=name).exists():
            message = f"The login {name} belongs to another subject."
            raise ValidationError({"name": ValidationError(message, code="exists")})
        subject = Subject(name=name, kind=kind)
        fields_assign(subject, fields, allowed=EDITABLE_FIELDS)
        if email:
            _account_link(subject, email)
        subject.save()
        audit_record(actor=actor, action="subject.created", target=subject, kind=kind)
    return subject


def subject_update(*, actor: Actor, subject: Subject, email: str = "", **fields: Any) -> Subject:
    with keeping_an_administrator():
        require(actor, Action.ADMIN, actor.tenant)
        current = Subject.objects.get(pk=subject.pk)
        changes = fields_assign(current, fields, allowed=EDITABLE_FIELDS)
        # The log says that a personal field changed, never to what.
        details = {
            name: change if name == "is_active" else "changed" for name, change in changes.items()
        }
        if email and _account_link(current, email):
            details["account"] = "linked"
        # Either gives someone all that the subject holds.
        if "account" in details or ("is_active" in changes and current.is_active):
            gate_require(actor)
        current.version, current.updated_at = current.version + 1, timezone.now()
        current.save()
        if details:
            audit_record(actor=actor, action="subject.changed", target=current, **details)
    return current


def subject_delete(*, actor: Actor, subject: Subject) -> None:
    """Their memberships, privileges and tokens go too. A person's account stays."""
    with keeping_an_administrator():
        require(actor, Action.ADMIN, actor.tenant)
        audit_record(actor=actor, action="subject.deleted", target=subject)
        Subject.objects.filter(pk=subject.pk).delete()


def accounts_unused_delete(account_ids: Collection[int]) -> None:
    """Someone who is in no tenant any more leaves no address, password or factor behind."""
    Account.objects.filter(pk__in=account_ids, subjects=None, is_operator=False).delete()


def person_ensure(*, actor: Actor, email: str) -> Subject:
    """The subject of the account at this address, both made if need be.

    When the system asks, an invitation or the command line vouches that the person belongs here.
    """
    with access_locked():
        require(actor, Action.ADMIN, actor.tenant)
        email, person = mail_address_read(email), Subject.Kind.PERSON
        subject = Subject.objects.filter(account__email=email).first()
        if subject is None:
            unlinked = Subject.objects.filter(kind=person, account=None, name=email).first()
            subject = (
                subject_update(actor=actor, subject=unlinked, email=email)
                if unlinked
                else subject_create(actor=actor, name=email, kind=person, email=email)
            )
        if actor.subject is None and not subject.is_confirmed:
            subject.is_confirmed = True
            subject.save(update_fields=["is_confirmed"])
    return subject


def service_ensure(*, actor: Actor, name: str) -> Subject:
    with access_locked():
        require(actor, Action.ADMIN, actor.tenant)
        known = Subject.objects.filter(name=name, kind=Subject.Kind.SERVICE).first()
        return known or subject_create(actor=actor, name=name, kind=Subject.Kind.SERVICE)


@transaction.atomic
def operator_appoint(*, actor: Actor, subject: Subject, appointed: bool = True) -> None:
    """Make a person a deployment operator, or with `appointed` false, no longer one."""
    if not actor.is_deployment_operator:
        raise PermissionDenied("Only a deployment operator appoints or dismisses another.")
    if subject.account is None:
        raise ValidationError("Only a person can be a deployment operator.")
    if appointed:
        gate_require(actor)
    if subject.account.is_operator != appointed:
        subject.account.is_operator = appointed
        subject.account.save(update_fields=["is_operator"])
        action = "operator.appointed" if appointed else "operator.dismissed"
        # The role is the account's, which a backup may have without this subject.
        account = subject.account.resource
        audit_record(actor=actor, action=FOR_OPERATORS + action, target=subject, account=account)


def _login_check(name: str, kind: Subject.Kind) -> None:
    if kind == Subject.Kind.SERVICE and not _SERVICE_NAME.fullmatch(name):
        raise ValidationError(
            "A service's name has up to 100 letters, digits and . _ - "
            "and starts with a letter or a digit."
        )
    if not (0 < len(name) <= 255 and name.isprintable() and name == name.strip()):
        raise ValidationError(
            "A login has 1 to 255 printable characters, and no space at its ends."
        )


def _account_link(subject: Subject, email: str) -> bool:
    """Give a person their account, once. Returns whether that changed anything."""
    with blaming("email"):
        email = mail_address_read(email)
        if subject.kind != Subject.Kind.PERSON:
            raise ValidationError("Only a person has a mail address.")
    if subject.account:
        if subject.account.email != email:
            raise ValidationError("No tenant can change an account's address.", code="protected")
        return False
    if Subject.objects.filter(account__email=email).exists():
        message = "Another subject has this address."
        raise ValidationError({"email": ValidationError(message, code="exists")})
    subject.account, _ = Account.objects.get_or_create(
        email=email, defaults={"password": make_password(None)}
    )
    return True
