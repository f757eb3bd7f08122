import re

from django.core.exceptions import PermissionDenied, ValidationError
from django.core.validators import validate_email
from django.db import transaction

from tenants.access.actors import Actor
from tenants.access.models import Account, Action, Subject
from tenants.access.rules import require
from tenants.audit.services import audit_record

# No colon, which would end the name in HTTP Basic, and no @, which marks a person.
_SERVICE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")


@transaction.atomic
def person_ensure(*, actor: Actor, email: str) -> Subject:
    """The subject of the account at this address, both made if need be."""
    require(actor, Action.ADMIN, actor.tenant)
    email = email.strip().lower()
    validate_email(email)
    if len(email) > 254:
        raise ValidationError("A mail address has at most 254 characters.")
    account = Account.objects.filter(email=email).first()
    if account is None:
        account = Account(email=email)
        account.set_unusable_password()
        account.save()
    return Subject.objects.filter(account=account).first() or _subject_create(
        actor, Subject(name=email, kind=Subject.Kind.PERSON, account=account)
    )


@transaction.atomic
def service_ensure(*, actor: Actor, name: str) -> Subject:
    require(actor, Action.ADMIN, actor.tenant)
    if not _SERVICE_NAME.fullmatch(name):
        raise ValidationError(
            "A service's name has up to 100 letters, digits and . _ - "
            "and starts with a letter or a digit."
        )
    return Subject.objects.filter(name=name, kind=Subject.Kind.SERVICE).first() or _subject_create(
        actor, Subject(name=name, kind=Subject.Kind.SERVICE)
    )


@transaction.atomic
def operator_appoint(*, actor: Actor, subject: Subject) -> None:
    if not actor.is_deployment_operator:
        raise PermissionDenied("Only a deployment operator appoints another.")
    if subject.account is None:
        raise ValidationError("Only a person can be a deployment operator.")
    if not subject.account.is_operator:
        subject.account.is_operator = True
        subject.account.save(update_fields=["is_operator"])
        audit_record(actor=actor, action="operator.appointed", target=subject)


def _subject_create(actor: Actor, subject: Subject) -> Subject:
    if Subject.objects.filter(name=subject.name).exists():
        raise ValidationError(f"The login {subject.name} belongs to another subject.")
    subject.save()
    audit_record(actor=actor, action="subject.created", target=subject, kind=subject.kind)
    return subject
